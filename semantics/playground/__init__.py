"""What the playground's page calls: the commands, for a spec that is a text and not a file."""
