"""The keys and types of the stored summaries. docs/formats.md says what each key holds."""
