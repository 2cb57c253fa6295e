"""Places, zones and roads as files that people, and `import`, can read."""
