"""Short- and long-wave radiation by a small k-distribution, with maximum-random overlap of cloud."""
