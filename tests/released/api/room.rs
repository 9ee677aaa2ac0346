//! The API of earfield-room at 300811f, as `scripts/released_api.py` wrote it.

use crate::Auto;
use earfield_layout::{Directivity, Vec3};
use earfield_room::{
    Air, BANDS_HZ, CORNERS, Cover, Image, MAX_DECAY_SECONDS, MAX_ORDER, Material, Plan, Room,
    RoomError, SIDE_M, Surface,
};
use std::error::Error;
use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;

const _: [f64; 6] = BANDS_HZ;
const _: RangeInclusive<usize> = CORNERS;
const _: f64 = MAX_DECAY_SECONDS;
const _: u32 = MAX_ORDER;
const _: RangeInclusive<f64> = SIDE_M;

const _: fn(Air) -> f64 = |it| it.celsius;
const _: fn(Air) -> f64 = |it| it.humidity_percent;
const _: fn(Air) -> bool = |it| it.fog;
const _: fn(Air) -> Option<Cover> = |it| it.cover;
implements!(Air: Auto + Clone + Copy + Debug + Default + PartialEq);

const _: Cover = Cover::Grass;
const _: Cover = Cover::Forest;
const _: fn(Cover) -> bool = |it| matches!(it, Cover::Grass | Cover::Forest);
implements!(Cover: Auto + Clone + Copy + Debug + Eq + PartialEq);

implements!(Image: Auto + Clone + Copy + Debug + PartialEq);
const _: fn(&Image, Vec3, Vec3) -> f64 = Image::off_axis;
const _: fn(&Image) -> u32 = Image::order;
const _: fn(&Image, Vec3) -> Vec3 = Image::position;

implements!(Material: Auto + Clone + Copy + Debug + PartialEq);
const _: fn(&Material) -> [f64; 6] = Material::absorption;
const _: fn(&str) -> Option<Material> = Material::named;
fn call_material_names() -> impl Iterator<Item = &'static str> {
    Material::names()
}
const _: fn([f64; 6]) -> Result<Material, RoomError> = Material::new;
const _: fn(&Material) -> bool = Material::reflects;

implements!(Plan: Auto + Clone + Debug + PartialEq);
fn call_plan_corners(it: &Plan) -> impl ExactSizeIterator<Item = [f64; 2]> {
    Plan::corners(it)
}
const _: fn(&Plan) -> [f64; 2] = Plan::extent;
const _: fn(&[[f64; 2]]) -> Result<Plan, RoomError> = Plan::new;
const _: fn(&Plan, [f64; 2]) -> [f64; 2] = Plan::roomy_place;

implements!(Room: Auto + Clone + Debug + PartialEq);
const _: fn(&Room, Vec3) -> Result<(), RoomError> = Room::admit;
const _: fn(&Room, f64) -> f64 = Room::air_loss_db_per_m;
const _: fn(&Room, Vec3) -> Vec3 = Room::confine;
const _: fn(&Room, f64) -> f64 = Room::decay_seconds;
const _: fn(&Room, f64, u32, &[Vec3], Directivity) -> f64 = Room::early_energy;
const _: fn(&Room, u32) -> Vec<Image> = Room::images;
const _: fn(&Room, &Image, Vec3, Vec3) -> bool = Room::is_heard;
const _: fn(&Room, f64, u32, &[Vec3], Directivity) -> f64 = Room::late_energy;
const _: fn(&Room, Surface) -> Material = Room::material;
const _: fn(&Room) -> f64 = Room::mean_free_path_m;
const _: fn(Vec3, Vec3, Material) -> Result<Room, RoomError> = Room::new;
const _: fn(Plan, f64, Vec3, Material) -> Result<Room, RoomError> = Room::of_plan;
const _: fn(&Room) -> Vec3 = Room::origin;
const _: fn(&Room) -> Option<&Plan> = Room::plan;
const _: fn(&str) -> Option<Room> = Room::preset;
fn call_room_preset_names() -> impl Iterator<Item = &'static str> {
    Room::preset_names()
}
const _: fn(&Room, Vec3) -> f64 = Room::reach_m;
const _: fn(&Room, &Image, f64) -> f64 = Room::reflected;
const _: fn(&mut Room, Option<Air>) = Room::set_air;
const _: fn(&mut Room, Surface, Material) = Room::set_material;
const _: fn(&mut Room, usize, Material) = Room::set_wall;
const _: fn(&Room) -> Vec3 = Room::size;
const _: fn(&Room, Vec3) -> Vec3 = Room::stop_short;
const _: fn(&Room) -> Vec<([f64; 2], Material)> = Room::walls;

const _: fn(f64) -> RoomError = |found_m| RoomError::Side { found_m };
const _: fn(f64) -> RoomError = |found| RoomError::Absorption { found };
const _: fn(Surface, f64) -> RoomError =
    |surface, beyond_m| RoomError::Outside { surface, beyond_m };
const _: fn(usize, f64) -> RoomError = |wall, beyond_m| RoomError::OutsidePlan { wall, beyond_m };
const _: fn(usize) -> RoomError = |found| RoomError::Corners { found };
const _: fn(usize) -> RoomError = |wall| RoomError::ShortWall { wall };
const _: fn([usize; 2]) -> RoomError = |walls| RoomError::Crossing { walls };
const _: fn(RoomError) -> bool = |it| {
    matches!(
        it,
        RoomError::Side { .. }
            | RoomError::Absorption { .. }
            | RoomError::Outside { .. }
            | RoomError::OutsidePlan { .. }
            | RoomError::Corners { .. }
            | RoomError::ShortWall { .. }
            | RoomError::Crossing { .. }
    )
};
implements!(RoomError: Auto + Clone + Debug + Display + Error + PartialEq);

const _: Surface = Surface::Back;
const _: Surface = Surface::Front;
const _: Surface = Surface::Right;
const _: Surface = Surface::Left;
const _: Surface = Surface::Floor;
const _: Surface = Surface::Ceiling;
const _: fn(Surface) = |it| match it {
    Surface::Back
    | Surface::Front
    | Surface::Right
    | Surface::Left
    | Surface::Floor
    | Surface::Ceiling => {}
};
implements!(Surface: Auto + Clone + Copy + Debug + Eq + PartialEq);
const _: [Surface; 6] = Surface::ALL;
const _: fn(Surface) -> &'static str = Surface::name;
