from itertools import combinations

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from model.losses.row_ctc import row_ctc_loss


def brute_force(emit, blank):
    """Sum the probability of every way to give the rows increasing frames."""
    rows, frames = emit.shape
    paths = [
        sum(emit[times.index(t), t] if t in times else blank[t] for t in range(frames))
        for times in combinations(range(frames), rows)
    ]
    return -torch.stack(paths).logsumexp(0)


@given(
    st.lists(st.tuples(st.integers(1, 4), st.integers(0, 4)), min_size=1, max_size=3),
    st.integers(0, 999),
    st.sampled_from([1, 50]),
)
def test_the_loss_and_its_gradient_are_the_sum_over_alignments(sizes, seed, scale):
    rows = torch.tensor([rows for rows, _ in sizes])
    frames = rows + torch.tensor([spare for _, spare in sizes])
    generator = torch.Generator().manual_seed(seed)
    emit, blank = (
        (-scale * torch.rand(len(sizes), *shape, generator=generator)).requires_grad_()
        for shape in ((5, 9), (9,))
    )
    ours = row_ctc_loss(emit, blank, frames, rows)
    expected = torch.stack(
        [
            brute_force(emit[i, :n, :t], blank[i, :t])
            for i, (n, t) in enumerate(zip(rows, frames, strict=True))
        ]
    )
    torch.testing.assert_close(ours, expected, atol=1e-3, rtol=1e-5)
    weights = torch.arange(1.0, len(sizes) + 1)
    gradients = [
        torch.autograd.grad(loss @ weights, (emit, blank), materialize_grads=True)
        for loss in (ours, expected)
    ]
    torch.testing.assert_close(*gradients, atol=1e-3, rtol=1e-3)


def test_more_rows_than_frames_is_infinite_not_zero():
    loss = row_ctc_loss(
        -torch.ones(2, 3, 4), -torch.ones(2, 4), torch.tensor([2, 3]), torch.tensor([3, 3])
    )
    assert loss.tolist() == [torch.inf, pytest.approx(3)]


def test_each_row_s_posterior_sums_to_one_in_a_long_sample():
    emit = (
        -30 * torch.rand(1, 400, 2500, generator=torch.Generator().manual_seed(0))
    ).requires_grad_()
    row_ctc_loss(emit, -torch.ones(1, 2500), torch.tensor([2500]), torch.tensor([400])).backward()
    torch.testing.assert_close(emit.grad.sum(dim=2), -torch.ones(1, 400))
