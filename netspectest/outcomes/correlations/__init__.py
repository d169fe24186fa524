"""One sample per subject, and so one network per group, estimated again under every labelling."""
