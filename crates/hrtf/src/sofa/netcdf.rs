//! Writing netCDF-4, in the part of HDF5 that libmysofa reads.
//!
//! libmysofa has its own HDF5 parser. It finds a group's members only in a fractal heap whose links
//! have a creation order, needs each dimension before the variables that use it, and takes a
//! dimension's length from its `NAME`. The HDF5 writers for Rust do not write that. The structures
//! are those of the HDF5 File Format Specification, version 3, with 8-byte offsets and lengths.

use hdf5_core::jenkins_lookup3;

const UNDEFINED: u64 = u64::MAX;
const SUPERBLOCK_BYTES: usize = 48;
const GLOBAL_HEAP_BYTES: usize = 4096;
const FRACTAL_HEADER_BYTES: u64 = 146;

/// One heap block and one B-tree node of these sizes hold the links of 45 members.
const LINK_BLOCK_BYTES: usize = 2048;
const NODE_BYTES: usize = 512;

/// The types of an object header's messages.
const DATASPACE: u8 = 1;
const LINK_INFO: u8 = 2;
const DATATYPE: u8 = 3;
const FILL_VALUE: u8 = 5;
const LAYOUT: u8 = 8;
const GROUP_INFO: u8 = 10;
const ATTRIBUTE: u8 = 12;

/// Datatype messages: IEEE 754 numbers, and a list of references to objects.
const F64: &[u8] = &[0x11, 0x20, 63, 0, 8, 0, 0, 0, 0, 0, 64, 0, 52, 11, 0, 52, 0xff, 3, 0, 0];
const F32: &[u8] = &[0x11, 0x20, 31, 0, 4, 0, 0, 0, 0, 0, 32, 0, 23, 8, 0, 23, 127, 0, 0, 0];
const REFERENCES: &[u8] = &[0x19, 0, 0, 0, 16, 0, 0, 0, 0x17, 0, 0, 0, 8, 0, 0, 0];

/// Joins numbers of any width, in little-endian order, after some bytes.
macro_rules! pack {
    ($start:expr $(, $number:expr)*) => {
        [&$start[..] $(, &$number.to_le_bytes()[..])*].concat()
    };
}

type Message = (u8, Vec<u8>);

pub(super) enum Values {
    Numbers(Vec<f64>),
    Letters(Vec<u8>),
}

pub(super) struct Variable {
    pub name: &'static str,
    /// A letter for each dimension.
    pub dimensions: &'static str,
    pub attributes: &'static [(&'static str, &'static str)],
    pub values: Values,
}

/// A file's content. libmysofa takes attributes of up to 64 bytes.
pub(super) struct NetCdf<'a> {
    pub attributes: Vec<(&'a str, &'a str)>,
    pub dimensions: Vec<(char, usize)>,
    pub variables: Vec<Variable>,
}

impl NetCdf<'_> {
    pub fn to_bytes(&self) -> Vec<u8> {
        // The values follow the metadata, whose length does not depend on their addresses.
        let mut file = self.metadata(self.metadata(0).len() as u64);
        for variable in &self.variables {
            match &variable.values {
                Values::Numbers(all) => file.extend(all.iter().flat_map(|x| x.to_le_bytes())),
                Values::Letters(all) => file.extend(all),
            }
        }
        file
    }

    fn metadata(&self, mut values_at: u64) -> Vec<u8> {
        let (mut file, mut links) = (vec![0; SUPERBLOCK_BYTES], Vec::new());
        for &(name, length) in &self.dimensions {
            links.push((name.to_string(), append(&mut file, dimension(length))));
        }
        let heap_at = append(&mut file, global_heap(links.iter().map(|(_, at)| *at)));
        for variable in &self.variables {
            let (datatype, bytes) = match &variable.values {
                Values::Numbers(all) => (F64.to_vec(), 8 * all.len() as u64),
                Values::Letters(all) => (string_type(1), all.len() as u64),
            };
            let (mut shape, mut references) = (Vec::new(), Vec::new());
            for letter in variable.dimensions.chars() {
                let index = self.dimensions.iter().position(|(name, _)| *name == letter);
                let index = index.expect("a variable's dimensions are the file's");
                shape.push(self.dimensions[index].1);
                references.extend(pack!(b"", 1u32, heap_at, index as u32 + 1));
            }
            let mut messages = dataset(&shape, datatype, values_at, bytes);
            messages.push(attribute("DIMENSION_LIST", REFERENCES, &[shape.len()], &references));
            messages.extend(variable.attributes.iter().map(|(name, value)| text(name, value)));
            links.push((variable.name.into(), append(&mut file, object_header(messages))));
            values_at += bytes;
        }
        let mut messages =
            vec![(LINK_INFO, append_links(&mut file, &links)), (GROUP_INFO, vec![0; 2])];
        messages.extend(self.attributes.iter().map(|(name, value)| text(name, value)));
        let root_at = append(&mut file, object_header(messages));
        let start = [super::SIGNATURE, &[2, 8, 8, 0]].concat();
        let superblock = with_checksum(pack!(start, 0u64, UNDEFINED, values_at, root_at));
        file[..SUPERBLOCK_BYTES].copy_from_slice(&superblock);
        file
    }
}

/// Returns the address of what was appended.
fn append(file: &mut Vec<u8>, bytes: Vec<u8>) -> u64 {
    let address = file.len() as u64;
    file.extend(bytes);
    address
}

fn with_checksum(bytes: Vec<u8>) -> Vec<u8> {
    pack!(bytes, jenkins_lookup3(&bytes))
}

fn object_header(messages: Vec<Message>) -> Vec<u8> {
    let framed = |(kind, body): Message| [pack!([kind], body.len() as u16, 0u8), body].concat();
    let body: Vec<_> = messages.into_iter().flat_map(framed).collect();
    with_checksum([pack!(b"OHDR\x02\x02", body.len() as u32), body].concat())
}

fn dataspace(shape: &[usize]) -> Vec<u8> {
    let lengths = shape.iter().flat_map(|length| (*length as u64).to_le_bytes());
    [2, shape.len() as u8, 0, u8::from(!shape.is_empty())].into_iter().chain(lengths).collect()
}

fn string_type(bytes: usize) -> Vec<u8> {
    pack!([0x13u8, 0, 0, 0], bytes as u32)
}

fn attribute(name: &str, datatype: &[u8], shape: &[usize], value: &[u8]) -> Message {
    let space = dataspace(shape);
    let sizes =
        pack!([3u8, 0], name.len() as u16 + 1, datatype.len() as u16, space.len() as u16, 0u8);
    (ATTRIBUTE, [&sizes, name.as_bytes(), &[0], datatype, &space, value].concat())
}

fn text(name: &str, value: &str) -> Message {
    let value = if value.is_empty() { "\0" } else { value };
    attribute(name, &string_type(value.len()), &[], value.as_bytes())
}

/// The messages of an array that is stored in one piece.
fn dataset(shape: &[usize], datatype: Vec<u8>, address: u64, bytes: u64) -> Vec<Message> {
    vec![
        (DATASPACE, dataspace(shape)),
        (DATATYPE, datatype),
        (FILL_VALUE, vec![3, 0x0a]),
        (LAYOUT, pack!([3u8, 1], address, bytes)),
    ]
}

fn dimension(length: usize) -> Vec<u8> {
    let mut messages = dataset(&[length], F32.into(), UNDEFINED, 4 * length as u64);
    let name = format!("This is a netCDF dimension but not a netCDF variable.{length:10}\0");
    messages.extend([text("CLASS", "DIMENSION_SCALE\0"), text("NAME", &name)]);
    object_header(messages)
}

/// A collection with an object for each address, numbered from 1, and then its free space.
fn global_heap(addresses: impl Iterator<Item = u64>) -> Vec<u8> {
    let mut heap = pack!(b"GCOL\x01\0\0\0", GLOBAL_HEAP_BYTES as u64);
    for (number, address) in (1u16..).zip(addresses) {
        heap.extend(pack!(b"", number, 0u16, 0u32, 8u64, address));
    }
    heap.extend(pack!([0u8; 8], (GLOBAL_HEAP_BYTES - heap.len()) as u64));
    heap.resize(GLOBAL_HEAP_BYTES, 0);
    heap
}

/// Appends a fractal heap of links and the B-tree of their names. Returns the link info message.
fn append_links(file: &mut Vec<u8>, links: &[(String, u64)]) -> Vec<u8> {
    let (heap_at, count, size) = (file.len() as u64, links.len() as u64, LINK_BLOCK_BYTES as u64);
    let mut block = pack!(b"FHDB\0", heap_at, 0u32);
    let checksum_at = append(&mut block, vec![0; 4]) as usize;
    let mut records = Vec::new();
    for (order, (name, address)) in (0u64..).zip(links) {
        let start = pack!([1u8, 4], order, name.len() as u8);
        let link = pack!([&start, name.as_bytes()].concat(), address);
        records.push((jenkins_lookup3(name.as_bytes()), block.len() as u32, link.len() as u16));
        block.extend(link);
    }
    block.resize(LINK_BLOCK_BYTES, 0);
    let checksum = jenkins_lookup3(&block);
    block[checksum_at..][..4].copy_from_slice(&checksum.to_le_bytes());

    // The length of an ID, no filters, blocks with checksums, and the largest object.
    let header = pack!(b"FRHP\0", 7u16, 0u16, 2u8, 4096u32);
    // No huge objects or free space, one block of managed objects, and no tiny objects.
    let header =
        pack!(header, 0u64, UNDEFINED, 0u64, UNDEFINED, size, size, 0u64, count, 0u128, 0u128);
    // The doubling table, whose root is that block.
    let header =
        pack!(header, 4u16, size, 65_536u64, 32u16, 1u16, heap_at + FRACTAL_HEADER_BYTES, 0u16);
    file.extend(with_checksum(header).into_iter().chain(block));

    records.sort_unstable();
    let record = |(hash, offset, length): (u32, u32, u16)| pack!(b"", hash, 0u8, offset, length);
    let records = records.into_iter().flat_map(record);
    let mut leaf = with_checksum(b"BTLF\0\x05".iter().copied().chain(records).collect());
    leaf.resize(NODE_BYTES, 0);
    let leaf_at = append(file, leaf);
    // The sizes of a node and a record, the depth, and when nodes split and merge.
    let tree = pack!(b"BTHD\0\x05", NODE_BYTES as u32, 11u16, 0u16, 100u8, 40u8);
    let tree_at = append(file, with_checksum(pack!(tree, leaf_at, count as u16, count)));
    pack!([0u8, 1], count, heap_at, tree_at)
}
