"""Where the radar is, how it moves and where it looks, in a frame of east, north and up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from stapcov.support.linalg import Array


def compass_vector(bearing: ArrayLike) -> Array:
    """(..., 3): the level unit vector toward a bearing, in degrees clockwise from north."""
    radians = np.radians(bearing)
    return np.stack([np.sin(radians), np.cos(radians), np.zeros_like(radians)], axis=-1)


def compass_bearing(east: ArrayLike, north: ArrayLike) -> Array:
    """The direction of a level vector, in degrees clockwise from north, from 0 to 360."""
    return np.degrees(np.arctan2(east, north)) % 360


@dataclass(frozen=True)
class Platform:
    """The radar at one CPI, or with a leading axis at several, and the ground under it.

    Attributes:
        position, velocity: (..., 3), in metres and m/s.
        broadside: (..., 3): the unit vector toward azimuth 0.
        along: (..., 3): the unit vector along the array, toward azimuth +90°.
        ground_height: The height of the ground at the frame's origin, in metres.
        curvature: One over the earth's radius, by which the ground falls away from the origin. 0 is a flat earth.
    """

    position: Array
    velocity: Array
    broadside: Array
    along: Array
    ground_height: float = 0.0
    curvature: float = 0.0

    @classmethod
    def level(
        cls,
        position: ArrayLike,
        velocity: ArrayLike,
        boresight: ArrayLike,
        azimuth_sign: int = 1,
        ground_height: float = 0.0,
    ) -> Self:
        """A level array over a flat earth. With an `azimuth_sign` of 1, azimuth grows anticlockwise from above."""
        along = compass_vector(np.subtract(boresight, 90 * azimuth_sign))
        broadside = compass_vector(boresight)
        return cls(np.asarray(position, float), np.asarray(velocity, float), broadside, along, ground_height)

    @classmethod
    def stacked(cls, platforms: Sequence[Self]) -> Self:
        """The platforms of single CPIs over the same ground, as one with a leading axis."""
        vectors = np.array([(one.position, one.velocity, one.broadside, one.along) for one in platforms])
        position, velocity, broadside, along = vectors.swapaxes(0, 1)
        return cls(position, velocity, broadside, along, platforms[0].ground_height, platforms[0].curvature)

    def __getitem__(self, cpis: int | Array) -> Self:
        vectors = self.position[cpis], self.velocity[cpis], self.broadside[cpis], self.along[cpis]
        return type(self)(*vectors, self.ground_height, self.curvature)

    @property
    def boresight(self) -> Array:
        """The compass bearing of broadside, in degrees."""
        return compass_bearing(self.broadside[..., 0], self.broadside[..., 1])

    def ground_up(self, places: Array) -> Array:
        """The height of the ground at (..., 2) places, in the frame."""
        return self.ground_height - self.curvature / 2 * np.vecdot(places, places)

    def sight(self, places: Array) -> tuple[Array, Array]:
        """The slant range of (..., 2) places on the ground, and the (..., 3) unit vector toward each."""
        points = np.concatenate([places, self.ground_up(places)[..., None]], axis=-1)
        offsets = points - self.position
        ranges = np.sqrt(np.vecdot(offsets, offsets))
        return ranges, offsets / ranges[..., None]

    def place_at(self, ranges: Array, cosines: Array, side: Array | float = 1.0) -> Array:
        """(..., 2): where the ground lies at these slant ranges and direction cosines along the array.

        `side` is 1 in front of the array and -1 behind it. A place is NaN where no ground lies so.
        """
        upward = np.cross(self.broadside, self.along)
        places = np.broadcast_to(self.position[..., :2], (*np.shape(ranges), 2))
        # Curved ground, or a tilted array, makes the depression depend a little on the place.
        forward = np.zeros(np.shape(ranges))
        for _ in range(3):
            sine = (self.ground_up(places) - self.position[..., 2]) / ranges
            vertical = (sine - cosines * self.along[..., 2] - forward * self.broadside[..., 2]) / upward[..., 2]
            forward_squared = 1 - cosines**2 - vertical**2
            forward = side * np.sqrt(np.where(forward_squared > 0, forward_squared, np.nan))
            toward = forward[..., None] * self.broadside + cosines[..., None] * self.along
            toward = toward + vertical[..., None] * upward
            places = self.position[..., :2] + ranges[..., None] * toward[..., :2]
        return places

    def ground_closing(self, places: Array) -> Array:
        """The speed at which the radar closes on (..., 2) places that stand still, in m/s."""
        return np.vecdot(self.sight(places)[1], self.velocity)
