"""The Gymnasium environments: one state machine, three grains of action, single or batched."""
