"""All scorers on the same readings, under the same attacks."""
