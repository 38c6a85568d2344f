"""What users call. The embedder, the composite and the drop-in all ask one ``ChainService``."""
