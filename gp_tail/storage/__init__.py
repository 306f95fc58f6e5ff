"""Results as NetCDF files, with no pickle."""
