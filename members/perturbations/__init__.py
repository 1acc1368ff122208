"""What makes members differ. Each scheme draws from its own stream of (seed, cycle, member)."""
