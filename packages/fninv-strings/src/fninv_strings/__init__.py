"""Every gapped match, in texts and whole genomes."""
