"""From the model's state to the variables that a member stores."""
