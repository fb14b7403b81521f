"""This module defines Euler-tour labels, and how a cut or a join changes them (Foerster et al.,
§7.1).

A tree of k nodes has a tour of 2(k - 1) steps, which starts at the root and crosses each link once
in each direction. A moment is a position in the tour. Step i leaves from the node where the tour
stands at moment i, so one formula updates both steps and moments. The paper's r, s and a are a
place's root, size and moment, and its L are the steps.
"""

from __future__ import annotations

from netmend_node import Weight

Place = tuple[int, int, int]
"""A place locates a node in its tree's Euler tour. It holds the tree's root, the number of steps in
the tour, and any one moment at which the tour is at the node."""
Link = tuple[Weight, int, int, Place, Place]
"""A link is its weight, its smaller end, its larger end, and the two ends' places in their tours.

Links compare in the MST's order. The places of a tree link are those from which the tour crosses
it.
"""


def cut(place: Place, link: Link) -> Place:
    """Return a node's place in the Euler tour after a tree link is removed.

    The subtree below the link becomes a tree of its own, whose root is the link's lower end.
    """
    root, size, moment = place
    _, u, v, (cut_root, _, from_u), (_, _, from_v) = link
    # A node that recovered blank has an empty tour, although other nodes may still name it as their
    # root.
    if root != cut_root or not size:
        return place
    down, up, child = (from_u, from_v, v) if from_u < from_v else (from_v, from_u, u)
    if down < moment <= up:
        return child, up - down - 1, moment - down - 1
    removed = up - down + 1
    return root, size - removed, moment if moment <= down else moment - removed


def join(place: Place, link: Link) -> Place:
    """Return a node's place in the Euler tour after a link joins two trees.

    The tour of the smaller tree, the guest, is spliced into the tour of the larger tree, the host.
    """
    root, _, moment = place
    if root != link[3][0] and root != link[4][0]:
        return place
    _, (host_root, host_size, exit_moment), (_, guest_size, entry_moment) = _roles(link)
    if root != host_root:
        moment = exit_moment + 1 + (moment - entry_moment) % (guest_size or 1)
    elif moment >= exit_moment:
        moment += guest_size + 2
    return host_root, host_size + guest_size + 2, moment


def _roles(link: Link) -> tuple[int, Place, Place]:
    """Return a joining link's end in the larger tree, that end's place, and the other end's place.

    The larger tree is the host, which keeps its root and its parents.
    """
    _, u, v, at_u, at_v = link
    return (u, at_u, at_v) if at_u[1] >= at_v[1] else (v, at_v, at_u)


class Labels:
    """These Euler-tour labels are all that a node of `mst` keeps between stages.

    They take three words, and two more for each of the node's tree links.
    """

    __slots__ = ("node", "place", "steps")

    def __init__(self, node: int) -> None:
        self.node = node
        self.place: Place = (node, 0, 0)
        self.steps: dict[int, tuple[int, int]] = {}
        """This maps each tree neighbour to the tour's step that goes there and the step that comes
        back."""

    @property
    def parent(self) -> int | None:
        for other, (out, back) in self.steps.items():
            if back < out:
                return other
        return None

    def link(self, other: int, weight: Weight, there: Place) -> Link:
        """Describe a link outside the tree, given the place of its other end."""
        return self._between(other, weight, self.place, there)

    def tree_link(self, other: int, weight: Weight) -> Link:
        root, size, _ = self.place
        out, back = self.steps[other]
        return self._between(other, weight, (root, size, out), (root, size, back))

    def cut(self, link: Link) -> None:
        """Update the labels for the removal of a tree link, as the function `cut` updates a place.

        All of a node's moments lie on one side of the cut, so the side is decided only once.
        """
        _, u, v, (cut_root, _, down), (_, _, up) = link
        root, size, moment = self.place
        if root != cut_root or not size:
            return
        steps, child = self.steps, v
        if self.node == u or self.node == v:
            del steps[u + v - self.node]
        if up < down:
            down, up, child = up, down, u
        if down < moment <= up:
            first, shift = 0, down + 1
            self.place = child, up - shift, moment - shift
        else:
            first, shift = down + 1, up - down + 1
            self.place = root, size - shift, moment if moment < first else moment - shift
        for other, (out, back) in steps.items():
            if out >= first or back >= first:
                steps[other] = (
                    out if out < first else out - shift,
                    back if back < first else back - shift,
                )

    def join(self, link: Link) -> None:
        """Update the labels for a link that joins two trees, as the function `join` updates a
        place."""
        root, _, moment = self.place
        if root != link[3][0] and root != link[4][0]:
            return
        host, (host_root, host_size, down), (_, guest_size, entry) = _roles(link)
        steps, detour = self.steps, guest_size + 2
        if root == host_root:
            moment = moment if moment < down else moment + detour
            for other, (out, back) in steps.items():
                if out >= down or back >= down:
                    steps[other] = (
                        out if out < down else out + detour,
                        back if back < down else back + detour,
                    )
        else:
            lap, start = guest_size or 1, down + 1
            moment = start + (moment - entry) % lap
            for other, (out, back) in steps.items():
                steps[other] = start + (out - entry) % lap, start + (back - entry) % lap
        self.place = host_root, host_size + detour, moment
        if self.node == link[1] or self.node == link[2]:
            up = down + guest_size + 1
            steps[link[1] + link[2] - self.node] = (down, up) if self.node == host else (up, down)

    def _between(self, other: int, weight: Weight, here: Place, there: Place) -> Link:
        if self.node < other:
            return weight, self.node, other, here, there
        return weight, other, self.node, there, here
