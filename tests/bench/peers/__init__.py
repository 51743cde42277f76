"""The solvers that pmqs is held against."""
