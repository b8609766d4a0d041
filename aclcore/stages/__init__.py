"""The stages that `aclcore.pipeline` strings together."""
