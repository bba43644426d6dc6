"""The keys and types of the stored summaries. docs/reference/formats.md says what each key holds."""
