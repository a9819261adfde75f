import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn import functional

from model.losses.symbol_ctc import symbol_ctc_loss, vectorised_ctc_loss


def torch_ctc_loss(log_probs, targets, frames, steps):
    return functional.ctc_loss(log_probs.transpose(0, 1), targets, frames, steps, reduction="none")


@given(
    st.lists(st.tuples(st.integers(1, 12), st.integers(0, 6)), min_size=1, max_size=3),
    st.integers(0, 999),
    st.sampled_from([1, 50]),
)
def test_the_vectorised_loss_and_its_gradient_are_torch_s(sizes, seed, scale):
    """With three symbols, many are repeated, and some targets cannot fit their frames."""
    frames, steps = torch.tensor(sizes).T
    rng = torch.Generator().manual_seed(seed)
    logits = scale * torch.randn(len(sizes), 12, 4, generator=rng, dtype=torch.float64)
    targets = torch.randint(1, 4, (len(sizes), 6), generator=rng)
    logits.requires_grad_()
    ours, theirs = (
        loss(logits.log_softmax(dim=2), targets, frames, steps)
        for loss in (vectorised_ctc_loss, torch_ctc_loss)
    )
    torch.testing.assert_close(ours, theirs)
    fits, weights = theirs.isfinite(), torch.arange(1, 1 + len(sizes))
    gradients = (torch.autograd.grad(loss, logits, weights)[0][fits] for loss in (ours, theirs))
    torch.testing.assert_close(*gradients)


def test_a_long_padded_batch_keeps_its_precision_in_float32():
    rng = torch.Generator().manual_seed(0)
    logits = torch.randn(2, 600, 20, generator=rng, requires_grad=True)
    frames, steps = torch.tensor([600, 480]), torch.tensor([200, 250])
    tokens = torch.randint(1, 20, (2, 250, 1), generator=rng)
    tokens[0, 200:] = -1
    ours = symbol_ctc_loss(logits.log_softmax(dim=2), frames, tokens, steps)
    exact = torch_ctc_loss(logits.double().log_softmax(dim=2), tokens[:, :, 0], frames, steps)
    torch.testing.assert_close(ours, exact.float(), rtol=1e-5, atol=0)
    gradients = (torch.autograd.grad(loss.sum(), logits) for loss in (ours, exact))
    torch.testing.assert_close(*gradients, rtol=0, atol=0.01)
