"""The dual variables of one penalty inside the interior-point method."""

import numpy as np

from priorpath.solver.arrays import Matrix, Vector
from priorpath.solver.plq.form import DualForm, apply

Weights = Matrix
"""Curvatures of m copies of a penalty: (m,) for a scalar penalty, and otherwise (m, d, d)."""


class Duals:
    """The variables (u, s, q) of m copies of a penalty, one copy a column.

    With U = {u : Cu ≤ c}, the conditions (22) of Aravkin, Burke and Pillonetto (2013) are

        b + By − Mu − Cᵀq = 0,    s = c − Cu,    s q = 0,    s, q ≥ 0.

    Newton's method for s q = target eliminates all three. With T = M + Cᵀ diag(q/s) C, what remains
    is that the slope Bᵀu becomes g + W Δy, where W = BᵀT⁻¹B. A linear system needs only g and W.
    """

    def __init__(self, penalty: DualForm, y: Matrix, barrier: float = 1.0) -> None:
        self.penalty, self.barrier = penalty, barrier
        self.exact = False
        self._C = penalty.U.rows
        self._b, self._is_curved = penalty.b[:, None], bool(penalty.M.any())
        self._inverse: Matrix = np.empty(0)
        self.u = np.repeat(penalty.U.centre[:, None], y.shape[1], axis=1)
        # Kept apart from u, since c − Cu loses every digit next to a bound.
        self.s = penalty.U.limits[:, None] - self._C @ self.u
        self.move_to(y)
        if penalty.separable:
            unbounded = abs(self._C).sum(axis=0) == 0
            self.u[unbounded] += self._excess[unbounded] / penalty.M[unbounded, None]
            self.move_to(y)
        self.q = np.maximum(self._C @ self._excess, 0.0) / (self._C**2).sum(axis=1)[:, None]
        self._s_fall = self._q_fall = np.zeros_like(self.s)
        self._largest_term = float(abs(self._affine).max(initial=0.0))

    def move_to(self, y: Matrix) -> None:
        """Take the arguments of the next iterate, with shape (d, m)."""
        self.y = y
        self._affine = self._b + apply(self.penalty.B, y)
        self._excess = self._affine - self._curved() if self._is_curved else self._affine

    @property
    def slope(self) -> Matrix:
        """Bᵀu, which tends to a subgradient of the penalty at y."""
        return apply(self.penalty.B.T, self.u)

    def gap(self) -> float:
        """Return sᵀq."""
        return float(np.vdot(self.s, self.q))

    def energy(self) -> float:
        """Return the size of the penalty's values, as far as the start can tell."""
        return self.gap() + 0.5 * float(np.vdot(self.u, self._curved()))

    def lagrangians(self) -> Vector:
        """Return ⟨u, b + By⟩ − ½⟨u, Mu⟩ for each copy: at most the penalty's value."""
        return 0.5 * np.einsum("km,km->m", self.u, self._affine + self._excess)

    def value(self) -> float:
        """Return the penalty at y, and note in `exact` whether that is more than an estimate."""
        if self.penalty.separable and not self.s.size:
            self.exact = True
            return 0.5 * float(np.vdot(self._affine, self._affine / self.penalty.M[:, None]))
        if self.penalty.separable:
            total = float(self.penalty.closed_form(self.y).sum())
            # A penalty that is a constraint is infinite at iterates that are not yet feasible.
            self.exact = bool(np.isfinite(total))
            if self.exact:
                return total
        return float(self.lagrangians().sum()) + self.gap()

    def residual(self) -> float:
        """Return the error in the first condition, relative to its largest term."""
        error = abs(self._excess - self._C.T @ self.q).max(initial=0.0)
        terms = self._largest_term, abs(self._affine).max(initial=0.0), self.q.max(initial=0.0)
        return float(error / (max(terms) or 1.0))

    def centre(self, mu: float) -> None:
        """Move off the boundary, so that every s q is at least μ times the barrier's weight."""
        self.q += self.barrier * mu / self.s
        self._largest_term = max(self._largest_term, self.q.max(initial=0.0))

    def linearise(self) -> Weights:
        """Form T⁻¹ at the current iterate, and return W. Without bounds they never change."""
        if self._inverse.size and not self.s.size:
            return self._weights
        self._weights: Weights = self._linearised()
        return self._weights

    def _linearised(self) -> Weights:
        B, C = self.penalty.B, self._C
        ratio = self.q / self.s
        self._products = self.s * self.q
        if self.penalty.separable:
            self._inverse = 1 / (self.penalty.M[:, None] + (C**2).T @ ratio)
            if B.shape[1] == 1:
                return apply((B**2).T, self._inverse)[0]
            return (B.T * self._inverse.T[:, None, :]) @ B
        # T⁻¹ = KKᵀ comes from a QR factorisation of T's root: T itself is singular to rounding
        # when U has a face that is not parallel to the axes.
        values, vectors = np.linalg.eigh(self.penalty.square_M)
        root = np.sqrt(np.maximum(values, 0.0))[:, None] * vectors.T
        rows = np.sqrt(ratio.T)[:, :, None] * (C if isinstance(C, np.ndarray) else C.toarray())
        stacked = np.concatenate([rows, np.broadcast_to(root, (len(rows), *root.shape))], axis=1)
        self._inverse = np.linalg.inv(np.linalg.qr(stacked, mode="r"))
        half = B.T @ self._inverse
        weights = half @ half.transpose(0, 2, 1)
        return weights[:, 0, 0] if B.shape[1] == 1 else weights

    def aim(self, target: Matrix | float | None) -> Matrix:
        """Return g for the Newton step towards s q = target; None stands for zero."""
        self._target = target
        pull = self._excess
        if target is not None and self.s.size:
            pull = pull - self._C.T @ (target / self.s)
        self._drift = self._solve(pull)
        return apply(self.penalty.B.T, self.u + self._drift)

    def follow(self, dy: Matrix) -> float:
        """Complete the step, and return the largest relative fall of any s or q along it."""
        self._du = self._drift + self._solve(apply(self.penalty.B, dy))
        if not self.s.size:
            return 0.0
        self._s_fall = apply(self._C, self._du) / self.s
        self._q_fall = 1 - self._s_fall
        if self._target is not None:
            self._q_fall -= self._target / self._products
        return float(max(self._s_fall.max(initial=0.0), self._q_fall.max(initial=0.0)))

    def gap_after(self, length: float) -> float:
        """Return sᵀq after a step of this length."""
        kept = (1 - length * self._s_fall) * (1 - length * self._q_fall)
        return float(np.vdot(self._products, kept))

    def second_order(self) -> Matrix:
        """Return Δs Δq, which the linearisation left out."""
        return self._products * self._s_fall * self._q_fall

    def advance(self, length: float) -> None:
        """Take the step."""
        self.u += length * self._du
        self.s *= 1 - length * self._s_fall
        self.q *= 1 - length * self._q_fall

    def _curved(self) -> Matrix:
        M = self.penalty.M
        return M[:, None] * self.u if M.ndim == 1 else M @ self.u

    def _solve(self, right: Matrix) -> Matrix:
        if self.penalty.separable:
            return self._inverse * right
        return np.einsum("mij,mj->im", self._inverse, np.einsum("mji,jm->mi", self._inverse, right))


def weigh(weights: Weights, y: Matrix) -> Matrix:
    """Return W y, for y of shape (d, m)."""
    return weights * y if weights.ndim == 1 else np.einsum("mij,jm->im", weights, y)
