import threading

import pytest
import torch
from torch._subclasses.fake_tensor import FakeTensorMode

from model.layers import BiLSTM
from model.layers.lstms import run_lstms
from model.training.hardware import cpu_has_bfloat16


@pytest.fixture
def threads():
    before = torch.get_num_threads()
    yield torch.set_num_threads
    torch.set_num_threads(before)


@pytest.mark.skipif(not torch.backends.mkldnn.is_available(), reason="needs oneDNN")
@pytest.mark.parametrize("autocast", [False, True][: 1 + cpu_has_bfloat16()])
def test_directions_run_side_by_side_with_the_results_of_one_thread(threads, autocast):
    torch.manual_seed(0)
    layer, x, frames = BiLSTM(8, 16), torch.randn(3, 20, 8), torch.tensor([20, 7, 13])
    layer.forwards.bias_hh_l0.requires_grad_(False)
    sources = [x.requires_grad_(), *(w for w in layer.parameters() if w.requires_grad)]
    seen = {}
    for lstm in layer.children():
        lstm.register_forward_pre_hook(
            lambda *_: seen.update({threading.get_ident(): torch.get_num_threads()})
        )

    def results(count):
        threads(count)
        seen.clear()
        with torch.autocast("cpu", torch.bfloat16, enabled=autocast):
            output = layer(x, frames)
            with torch.no_grad():
                inferred = layer(x, frames)
        return output, inferred, *torch.autograd.grad(output.float().square().sum(), sources)

    torch.testing.assert_close(results(1), results(2), atol=0, rtol=0)
    assert (list(seen.values()), torch.get_num_threads()) == ([1, 1], 2)


@pytest.mark.parametrize(
    ("dtype", "expected"),
    [(torch.bfloat16, (False, torch.float32)), (torch.float16, (True, torch.float16))],
)
def test_on_cuda_an_lstm_is_autocast_only_where_the_loss_is_scaled(dtype, expected):
    seen, before = [], torch.get_autocast_dtype("cuda")

    def lstm(x):
        seen.append((torch.is_autocast_enabled("cuda"), x.dtype))
        return x, None

    torch.set_autocast_enabled("cuda", True)  # The context manager would look for a real device.
    torch.set_autocast_dtype("cuda", dtype)
    try:
        with FakeTensorMode():
            run_lstms([lstm], [torch.empty(1, 2, 3, device="cuda", dtype=dtype)])
        assert torch.is_autocast_enabled("cuda")
    finally:
        torch.set_autocast_enabled("cuda", False)
        torch.set_autocast_dtype("cuda", before)
    assert seen == [expected]
