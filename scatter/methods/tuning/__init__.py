"""Running a method with the settings that meet an error, within a budget of work."""
