"""The public data: where it is published, where it is kept, and how it gets there."""
