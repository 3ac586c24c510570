"""The cache folder, files, progress, and the limits of the machine."""
