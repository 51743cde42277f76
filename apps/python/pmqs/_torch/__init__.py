"""The parts of pmqs.torch."""
