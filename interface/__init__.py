"""What the commands and the public Python functions do: they take values, return values, and raise TatraError."""
