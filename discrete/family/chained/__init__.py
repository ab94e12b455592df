"""What is derived stage by stage for a `StagedFamily`."""
