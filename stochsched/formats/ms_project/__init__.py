"""Microsoft Project, and the formats that MPXJ turns into its XML."""
