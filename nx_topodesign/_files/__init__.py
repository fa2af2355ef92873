"""Read and write graphs as tables, as matrices, and in the common graph formats."""
