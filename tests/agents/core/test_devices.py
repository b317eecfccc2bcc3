"""Training on a device that is as strict as Apple's `mps`, imitated on the processor.

It has no double precision, and no `foreach` or fused kernels. Its tensors mix with no others, and NumPy
cannot read them.
"""

import numpy as np
import pytest
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves, tree_map

from agents.core import training, weights
from agents.core.config import Config
from tpa_env import Physics, Rules
from tpa_env.extend import Origin

DEVICE = torch.device("meta")  # torch knows this name, and has no special kernels for it
TAKE_HOST_TENSORS = {"copy_", "index", "index_put", "index_put_", "_index_put_impl_"}


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, host):
        assert host.dtype != torch.float64, "the device has no double precision"
        layout = {"strides": host.stride(), "storage_offset": host.storage_offset(), "dtype": host.dtype}
        tensor = torch.Tensor._make_wrapper_subclass(cls, host.shape, device=DEVICE, **layout)
        tensor.host = host
        return tensor

    @classmethod
    def __torch_dispatch__(cls, function, types, arguments=(), options=None):
        options = dict(options or {})
        if function.overloadpacket.__name__ not in TAKE_HOST_TENSORS:
            plain = [value for value in tree_leaves([arguments, options]) if type(value) is torch.Tensor]
            assert not any(value.ndim for value in plain if not value.is_meta), f"{function} mixes devices"
        stays = options.get("device") in (None, DEVICE)
        if "device" in options:
            options["device"] = torch.device("cpu")
        arguments, options = tree_map(on_host, (arguments, options))
        result = function(*arguments, **options)
        return tree_map(on_device, result) if stays else result


def on_host(value):
    if isinstance(value, OnDevice):
        return value.host
    if isinstance(value, torch.Tensor) and value.is_meta:  # torch's own zeros, for a missing gradient
        return torch.zeros(value.shape, dtype=value.dtype)
    return value


def on_device(value):
    return OnDevice(value) if isinstance(value, torch.Tensor) else value


class Transfers(TorchFunctionMode):
    """Whatever is made on the device, or moved there, keeps its values."""

    def __torch_function__(self, function, types, arguments=(), options=None):
        options = dict(options or {})
        first = arguments[0] if arguments else None
        if function is torch.nn.functional.linear and first.ndim == 1:  # which would reshape in place
            return function(first[None], *arguments[1:])[0]
        if function is torch.Tensor.to and not isinstance(first, OnDevice):
            if function(*arguments, **options).is_meta:
                return OnDevice(first.detach().clone())
        elif str(options.get("device")) == "meta" and not isinstance(first, OnDevice):
            return tree_map(on_device, function(*arguments, **options | {"device": "cpu"}))
        return function(*arguments, **options)


STATIC = {"origin": Origin("small"), "rules": Rules(4), "physics": Physics().quick()}
RUNS = {
    "pomo": STATIC | {"steps": 8},
    "actor-critic": STATIC | {"steps": 8, "objective": "coverage", "depth": 2},
    "pair-q": {"environment": {"scenario": "small", "max_pilots": 3, "horizon": 3}, "steps": 4},
    "probe": STATIC | {"steps": 1},
    "reinforce": STATIC | {"steps": 1},
}


@pytest.mark.parametrize("algorithm", RUNS)
def test_a_run_on_another_device_learns_what_it_learns_on_the_processor(algorithm, tmp_path, monkeypatch):
    monkeypatch.setattr(torch, "inference_mode", torch.no_grad)  # which a subclass's views do not support
    settings = {"width": 4, "depth": 1, "evaluations": 1, "validation_networks": 1} | RUNS[algorithm]
    config = Config.tuned(algorithm, **settings)
    training.train(config, tmp_path / "host")
    with Transfers():
        training.train(config, tmp_path / "device", device="meta")
    host = weights.read(tmp_path / "host" / "checkpoint.safetensors").arrays
    device = weights.read(tmp_path / "device" / "checkpoint.safetensors").arrays
    gradients = [name for name in host if name.endswith("/exp_avg")]
    assert any(host[name].any() for name in gradients)
    for name in gradients:
        np.testing.assert_allclose(device[name], host[name], rtol=1e-2, atol=1e-5)
