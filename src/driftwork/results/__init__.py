"""What users get: the engine's values, each joined to its report and its picture."""
