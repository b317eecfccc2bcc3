"""What all generations of agents share. It imports none of them.

config, hyperparameters, tracks, migrations    all that defines a run
training, curriculum, other_policies, figure   the one loop, and the networks that it learns from
folders, weights, history, shipped, policy     a run on disk, and as a policy
layers, torch_layers, layered, torch_model     what neural networks are built from
devices                                        arrays to and from any of torch's devices
observation, scales                            what networks' inputs are built from
"""
