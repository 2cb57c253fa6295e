"""The commands of `haulspot`."""
