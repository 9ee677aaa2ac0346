//! Early reflections by the image-source method, in which each reflection is a straight path from a
//! mirror image of the source. A shoebox room has Allen and Berkley's lattice of images, and a
//! floor plan has Borish's extension to other shapes.

use earfield_layout::Vec3;
use glam::{DAffine2, DVec2};

use crate::{Room, Surface};

/// The highest reflection order.
pub const MAX_ORDER: u32 = 4;

/// One mirror image of the room. It gives the image source of any source, and at most one path from
/// there to any listener.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Image {
    /// The mirroring of x and y, and then the factor and offset of z.
    horizontal: DAffine2,
    vertical: [f64; 2],
    /// The surfaces that the path reflects from, indexed as in [`Room::material_at`].
    hits: [u8; MAX_ORDER as usize],
    order: u8,
    /// In a floor plan: the number of wall reflections, and the index among the mirrors of that
    /// order.
    mirror: (u8, u32),
}

impl Image {
    const DIRECT: Self = Self {
        horizontal: DAffine2::IDENTITY,
        vertical: [1.0, 0.0],
        hits: [0; _],
        order: 0,
        mirror: (0, 0),
    };

    /// The position of a source's image.
    pub fn position(&self, source: Vec3) -> Vec3 {
        self.horizontal
            .transform_point2(source.truncate())
            .extend(source.z * self.vertical[0] + self.vertical[1])
    }

    /// The cosine of the angle at which the path to a listener leaves a source that is aimed at the
    /// sweet spot.
    pub fn off_axis(&self, source: Vec3, listener: Vec3) -> f64 {
        let position = self.position(source);
        let (axis, ray) =
            (self.horizontal.translation.extend(self.vertical[1]) - position, listener - position);
        let lengths = (axis.length_squared() * ray.length_squared()).sqrt();
        // The cosine fades to 1 where either vector has no direction, so that it does not jump.
        1.0 - (lengths - axis.dot(ray)) / lengths.max(0.1)
    }

    /// The reflection order, which is 0 for the direct path.
    pub fn order(&self) -> u32 {
        self.order.into()
    }

    fn add_reflection(&mut self, surface: usize) {
        self.hits[usize::from(self.order)] = surface as u8;
        self.order += 1;
    }
}

impl Room {
    /// The image sources up to `order`, lowest order first, without those that are fully absorbed.
    /// The first is the direct path.
    pub fn images(&self, order: u32) -> Vec<Image> {
        let order = order.min(MAX_ORDER);
        let with_heights = |image: Image| {
            let left = (order - image.order()) as i32;
            (-left..=left).map(move |index| self.mirrored_along(image, 2, index))
        };
        let mut images: Vec<_> = (self.wall_images(order).into_iter().flat_map(with_heights))
            .filter(|image| crate::BANDS_HZ.iter().any(|&hz| self.reflected(image, hz) > 0.0))
            .collect();
        images.sort_by_key(Image::order);
        images
    }

    /// The energy reflection coefficient of a whole path: the product of 1 − α over its surfaces.
    pub fn reflected(&self, image: &Image, frequency_hz: f64) -> f64 {
        let left = |hit: &u8| 1.0 - self.material_at((*hit).into()).absorption_at(frequency_hz);
        image.hits[..image.order.into()].iter().map(left).product()
    }

    /// The visibility test: whether an image's path exists between two points, and no wall blocks
    /// it. In a shoebox every image is visible. Does not allocate.
    #[inline]
    pub fn is_heard(&self, image: &Image, source: Vec3, listener: Vec3) -> bool {
        self.shape.is_none() || self.is_heard_in_plan(image, source, listener)
    }

    fn is_heard_in_plan(&self, image: &Image, source: Vec3, listener: Vec3) -> bool {
        let Some(shape) = &self.shape else { return true };
        let mirrors = shape.mirrors.of(&shape.plan, image.mirror.0.into());
        let [source, listener] = [source, listener].map(|point| (point + self.origin()).truncate());
        let routes = &mirrors[image.mirror.1 as usize].routes;
        routes.iter().any(|route| shape.plan.is_visible(route, source, listener))
    }

    fn wall_images(&self, order: u32) -> Vec<Image> {
        let Some(shape) = &self.shape else {
            let order = order as i32;
            let pairs = (-order..=order)
                .flat_map(|i| (i.abs() - order..=order - i.abs()).map(move |j| (i, j)));
            let image =
                |(i, j)| self.mirrored_along(self.mirrored_along(Image::DIRECT, 0, i), 1, j);
            return pairs.map(image).collect();
        };
        let (to_corner, mut images) =
            (DAffine2::from_translation(self.origin().truncate()), vec![]);
        for walls in 0..=order as u8 {
            for (index, mirror) in (0..).zip(shape.mirrors.of(&shape.plan, walls.into())) {
                let horizontal = to_corner.inverse() * mirror.transform * to_corner;
                let mut image = Image { horizontal, mirror: (walls, index), ..Image::DIRECT };
                for &wall in &mirror.routes[0] {
                    image.add_reflection(Surface::ALL.len() + usize::from(wall));
                }
                images.push(image);
            }
        }
        images
    }

    /// Mirrors an image between the two ends of an axis. Along a side of length L, image i of s is
    /// at s + i·L if i is even and at (i + 1)·L − s if it is odd, measured from the corner.
    fn mirrored_along(&self, mut image: Image, axis: usize, i: i32) -> Image {
        let odd = i.rem_euclid(2);
        let factor = f64::from(1 - 2 * odd);
        let offset =
            f64::from(i + odd) * self.size()[axis] - f64::from(2 * odd) * self.origin()[axis];
        if axis == 2 {
            image.vertical = [factor, offset];
        } else {
            *image.horizontal.matrix2.col_mut(axis) = DVec2::AXES[axis] * factor;
            image.horizontal.translation[axis] = offset;
        }
        for (end, hits) in [(i - odd) / 2, (i + odd) / 2].into_iter().enumerate() {
            (0..hits.abs()).for_each(|_| image.add_reflection(2 * axis + end));
        }
        image
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Material, Plan};

    #[test]
    fn orders_0_to_4_have_1_7_25_63_and_129_paths() {
        let room = Room::preset("studio").unwrap();
        assert_eq!([0, 1, 2, 3, 4].map(|n| room.images(n).len()), [1, 7, 25, 63, 129]);
        assert_eq!(Room::preset("anechoic").unwrap().images(4).len(), 1);
        assert_eq!(Room::preset("open-air").unwrap().images(4).len(), 2);
    }

    #[test]
    fn a_rectangle_has_a_boxs_paths_also_through_its_corners_and_with_a_wall_in_two_halves() {
        let wood = Material::named("wood").unwrap();
        let whole = [[0., 0.], [6., 0.], [6., 6.], [0., 6.]];
        let halves = [[0., 0.], [6., 0.], [6., 3.], [6., 6.], [0., 6.]];
        for corners in [&whole[..], &halves] {
            let plan = Plan::new(corners).unwrap();
            let room = Room::of_plan(plan, 3.0, Vec3::new(3.0, 3.0, 1.0), wood).unwrap();
            for source in [Vec3::X, Vec3::ONE, Vec3::new(-1.3, 0.4, 0.2)] {
                let images = room.images(4);
                let heard = images.iter().filter(|image| room.is_heard(image, source, Vec3::ZERO));
                assert_eq!(heard.count(), 129, "{corners:?} {source}");
            }
        }
    }
}
