pmqs_add_layer(checkpoint USES run)
target_link_libraries(pmqs_checkpoint PRIVATE ZLIB::ZLIB)
pmqs_add_unit(pmqs_checkpoint all COLD
  checkpoint_file.cpp checkpointer.cpp identity.cpp problem_probe.cpp run_folder.cpp)
