"""What all commands share: their arguments, messages and guards."""
