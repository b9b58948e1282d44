"""Several analysed samples beside theory and beside their measured conductivities."""
