"""The extension. It looks for the plugins in ../lib/pmqs/plugins."""
