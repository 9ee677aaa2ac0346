//! Following the references from each programme down to the file's tracks.

use earfield_layout::adm::{
    BedChannel, Block, Element, FieldChannel, Kind, Mapping, Master, Programme,
};
use earfield_layout::ambisonics::{Convention, MAX_ORDER};
use std::collections::BTreeSet;
use std::sync::Arc;

use super::blocks::Component;
use super::chna::Track;
use super::document::{Blocks, ById, Channel, Document, Group, Object, Pack};
use super::notes::Notes;
use super::{Audio, Fault, common, key};

/// Stands for a channel that is silent, and has no track.
const SILENT_UID: &str = "ATU_00000000";

const MOST_PROGRAMMES: usize = 128;

/// The most channels that a programme plays. Objects may take turns on one track.
const MOST_CHANNELS: usize = 2048;

/// How deep objects may lie within objects, and packs within packs.
const MOST_LEVELS: usize = 64;

pub(super) fn master(
    document: &Document,
    tracks: Vec<Track>,
    audio: Audio,
    notes: &mut Notes,
) -> Result<Master, Fault> {
    if document.programmes.len() > MOST_PROGRAMMES {
        return Err(format!("it has more than the limit of {MOST_PROGRAMMES} programmes"));
    }
    if tracks.is_empty() {
        notes.add(
            "chna",
            "it has no chna chunk, so each audioTrackUID's number is taken as its track",
        );
    }
    let uids: Vec<_> = tracks.iter().map(|track| track.uid.clone()).collect();
    let tracks = tracks.into_iter().map(|track| (key(&track.uid), track)).collect();
    let mut resolver = Resolver { document, tracks, audio, notes };
    let mut programmes = Vec::new();
    for group in document.programmes.values() {
        programmes.push(resolver.programme(group)?);
    }
    if programmes.is_empty() {
        programmes.push(resolver.whole_file(uids)?);
    }
    if programmes.iter().all(|programme| programme.elements.is_empty()) {
        let causes: Vec<_> = std::mem::take(notes).into_warnings().collect();
        let causes = if causes.is_empty() { "no track".into() } else { causes.join("; ") };
        return Err(format!("it describes nothing that can be rendered ({causes})"));
    }
    let played = programmes.iter().flat_map(|one| &one.elements).flat_map(Element::tracks);
    let played: BTreeSet<_> = played.collect();
    for track in (0..audio.tracks).filter(|track| !played.contains(track)) {
        notes.add("spare", format_args!("no programme plays track {}", track + 1));
    }
    Ok(Master { programmes: programmes.into_iter().map(Arc::new).collect() })
}

struct Resolver<'a> {
    document: &'a Document,
    tracks: ById<Track>,
    audio: Audio,
    notes: &'a mut Notes,
}

/// A programme that is being put together.
#[derive(Default)]
struct Walk<'a> {
    programme: Programme,
    start_seconds: f64,
    channels: usize,
    /// The objects that are done, or that are alternatives to others.
    passed: BTreeSet<String>,
    /// The objects that lead to the present one.
    path: Vec<&'a str>,
}

/// One use of a pack by an object.
struct Instance {
    id: String,
    slots: Vec<Slot>,
}

/// A channel of a pack, and its track once that is found.
#[derive(Clone)]
struct Slot {
    id: String,
    channel: Channel,
    mapping: Mapping,
    normalisation: Option<String>,
    track: Option<usize>,
}

fn missing(from: &str, to: &str) -> Fault {
    format!("{from} refers to {to}, which is not there")
}

impl<'a> Resolver<'a> {
    /// A walk from some objects. An alternative is left out only where the object that it stands
    /// in for is played, so a programme that holds the alternative alone plays it.
    fn start(&self, outer: impl Iterator<Item = &'a String>) -> Walk<'a> {
        let (mut waiting, mut reached) = (outer.collect::<Vec<_>>(), ById::new());
        while let Some(id) = waiting.pop() {
            if let Some(object) = self.document.objects.get(&key(id))
                && reached.insert(key(id), object).is_none()
            {
                waiting.extend(&object.objects);
            }
        }
        let alternatives = reached.values().flat_map(|object| &object.alternatives);
        Walk {
            programme: Programme {
                tracks: self.audio.tracks,
                is_timed: true,
                ..Programme::default()
            },
            passed: alternatives.map(|id| key(id)).collect(),
            ..Walk::default()
        }
    }

    fn programme(&mut self, group: &Group) -> Result<Programme, Fault> {
        let contents = group.members.iter().filter_map(|id| self.document.contents.get(&key(id)));
        let outer = contents.flat_map(|content| &content.members);
        let mut walk = Walk { start_seconds: group.start_seconds, ..self.start(outer) };
        for id in &group.members {
            let content = self.document.contents.get(&key(id));
            let content = content.ok_or_else(|| missing(&group.id, id))?;
            for object in &content.members {
                self.visit(&content.id, object, 1.0, &mut walk)?;
            }
        }
        let (id, name, language) = (group.id.clone(), group.name.clone(), group.language.clone());
        Ok(Programme { id, name, language, ..walk.programme })
    }

    /// Without a programme every object plays, and without objects every track.
    fn whole_file(&mut self, uids: Vec<String>) -> Result<Programme, Fault> {
        let objects = &self.document.objects;
        let mut walk = self.start(objects.keys());
        let inner: BTreeSet<_> =
            objects.values().flat_map(|o| &o.objects).map(|id| key(id)).collect();
        // Inner objects come last, so that a circle of them is found.
        let (outer, inner): (Vec<_>, Vec<_>) = objects.keys().partition(|id| !inner.contains(*id));
        for id in outer.into_iter().chain(inner) {
            self.visit("", id, 1.0, &mut walk)?;
        }
        if objects.is_empty() {
            let all = Object { id: "chna".into(), uids, ..Object::default() };
            self.add_elements(&all, 1.0, &mut walk)?;
        }
        Ok(walk.programme)
    }

    fn visit(&mut self, from: &str, id: &str, gain: f64, walk: &mut Walk<'a>) -> Result<(), Fault> {
        let document = self.document;
        let find = |from, id| document.objects.get(&key(id)).ok_or_else(|| missing(from, id));
        let object = find(from, id)?;
        if walk.path.contains(&&*object.id) {
            return Err(format!("{} contains itself", object.id));
        }
        if walk.path.len() == MOST_LEVELS {
            return Err(format!("{} is nested past the limit of {MOST_LEVELS} levels", object.id));
        }
        if !walk.passed.insert(key(id)) {
            return Ok(());
        }
        for other in &object.alternatives {
            let Object { id, name, .. } = find(&object.id, other)?;
            let text = format_args!("not rendered: {id} {name:?}, an alternative to {}", object.id);
            self.notes.add("alternative", text);
            let mut inner = vec![other];
            while let Some(other) = inner.pop() {
                let children = &find(&object.id, other)?.objects;
                inner.extend(children.iter().filter(|child| walk.passed.insert(key(child))));
            }
        }
        let gain = gain * object.gain;
        if gain.abs() > 1000.0 {
            return Err(format!("{} has a gain of more than 60 dB", object.id));
        }
        self.add_elements(object, gain, walk)?;
        walk.path.push(&object.id);
        object.objects.iter().try_for_each(|inner| self.visit(&object.id, inner, gain, walk))?;
        walk.path.pop();
        Ok(())
    }

    fn add_elements(&mut self, object: &Object, gain: f64, walk: &mut Walk) -> Result<(), Fault> {
        let mut start_seconds = object.start_seconds;
        if start_seconds >= self.audio.seconds && start_seconds > 0.0 {
            // Some tools write the programme's timecode where BS.2076 wants an offset from it.
            let is_timecode = (1e-9..=start_seconds).contains(&walk.start_seconds);
            let outcome =
                if is_timecode { "its start is taken as a timecode" } else { "it is silent" };
            let text = format_args!("{} starts after the file's end, so {outcome}", object.id);
            self.notes.add(outcome, text);
            start_seconds -= if is_timecode { walk.start_seconds } else { 0.0 };
        }
        let end_seconds = start_seconds + object.duration_seconds.unwrap_or(f64::INFINITY);
        let instances = self.instances(object, walk)?;
        let is_object = |slot: &&Slot| matches!(slot.channel.blocks, Blocks::Object(_));
        let objects = instances.iter().flat_map(|one| &one.slots).filter(is_object).count();
        let element = |own_name: &str, is_one_of_several: bool, kind| {
            let name = match &*object.name {
                "" => own_name.into(),
                name if is_one_of_several => format!("{name}: {own_name}"),
                name => name.into(),
            };
            Element { id: object.id.clone(), name, start_seconds, end_seconds, gain, kind }
        };
        for instance in &instances {
            let (mut bed, mut field, mut span) = (Vec::new(), Vec::new(), (0.0, f64::INFINITY));
            for slot in &instance.slots {
                let (name, mapping) = (slot.channel.name.clone(), slot.mapping);
                match (slot.channel.blocks.clone(), slot.track) {
                    (Blocks::Component(block), _) => {
                        field.extend(self.field_channel(slot, &block)?);
                        span = (block.start_seconds, block.end_seconds);
                    }
                    (_, None) => {}
                    (Blocks::Object(blocks), Some(track)) => {
                        let kind = Kind::Object { track, blocks };
                        walk.programme.insert(element(&name, objects > 1, kind))
                    }
                    (Blocks::Speaker(blocks), Some(track)) => {
                        bed.push(BedChannel { track, name, mapping, blocks })
                    }
                    (Blocks::Other(what), _) => self.notes.unrendered(what, &object.id),
                }
            }
            let name = self.pack(&instance.id).map_or(String::new(), |pack| pack.name.clone());
            if !bed.is_empty() {
                walk.programme.insert(element(&name, false, Kind::Bed(bed)));
            }
            if field.iter().any(|channel| channel.track.is_some()) {
                walk.programme.insert(Element {
                    start_seconds: start_seconds + span.0,
                    end_seconds: end_seconds.min(start_seconds + span.1),
                    ..element(&name, false, Kind::Field(field))
                });
            }
        }
        Ok(())
    }

    fn field_channel(
        &mut self,
        slot: &Slot,
        block: &Block<Component>,
    ) -> Result<Option<FieldChannel>, Fault> {
        let Component { order, degree, normalisation, gain } = &block.metadata;
        if *order > MAX_ORDER {
            self.notes.unrendered(&format!("ambisonics above order {MAX_ORDER}"), &slot.id);
            return Ok(None);
        }
        let name = normalisation.as_deref().or(slot.normalisation.as_deref()).unwrap_or("SN3D");
        let convention = match &*name.to_ascii_uppercase() {
            "SN3D" => Some(Convention::Ambix),
            "N3D" => Some(Convention::N3d),
            "FUMA" => Some(Convention::Fuma),
            _ => None,
        };
        let component = (order * order + order).saturating_add_signed(*degree);
        let to_sn3d = convention.and_then(|convention| convention.to_sn3d(component));
        let refuse = || format!("{}: {name:?} is no normalization of order {order}", slot.id);
        let gain = gain * to_sn3d.ok_or_else(refuse)?;
        Ok(Some(FieldChannel { track: slot.track, component, gain }))
    }

    /// Gives each of an object's tracks to a channel of one of its packs.
    fn instances(&mut self, object: &Object, walk: &mut Walk) -> Result<Vec<Instance>, Fault> {
        let mut instances = Vec::new();
        for id in &object.packs {
            instances.push(self.instance(&object.id, id, walk)?);
        }
        let (silent, uids): (Vec<_>, Vec<_>) =
            object.uids.iter().partition(|uid| key(uid) == SILENT_UID);
        for uid in uids {
            let (track, channel_id, pack_id) = self.track(&object.id, uid)?;
            let is_free =
                |slot: &Slot| slot.track.is_none() && slot.id.eq_ignore_ascii_case(&channel_id);
            let has_room = |one: &Instance| one.slots.iter().any(is_free);
            let is_own = |one: &Instance| one.id.eq_ignore_ascii_case(&pack_id) && has_room(one);
            // With no packs of the object's to go by, another pack's channel is not the same one.
            let any = instances.iter().position(has_room).filter(|_| !object.packs.is_empty());
            let index = match instances.iter().position(is_own).or(any) {
                Some(index) => index,
                None => {
                    instances.push(self.unlisted_instance(
                        object,
                        uid,
                        &channel_id,
                        &pack_id,
                        walk,
                    )?);
                    instances.len() - 1
                }
            };
            if let Some(slot) = instances[index].slots.iter_mut().find(|slot| is_free(slot)) {
                slot.track = Some(track);
            }
        }
        let slots = instances.iter().flat_map(|one| one.slots.iter().map(move |slot| (one, slot)));
        for (instance, slot) in slots.filter(|(_, slot)| slot.track.is_none()).skip(silent.len()) {
            let (object, channel, pack) = (&object.id, &slot.id, &instance.id);
            let text =
                format_args!("{object} has no track for {channel} of {pack}, which is silent");
            self.notes.add("no track", text);
        }
        Ok(instances)
    }

    /// The pack of a track that fits none of its object's packs, or else its channel alone.
    fn unlisted_instance(
        &mut self,
        object: &Object,
        uid: &str,
        channel_id: &str,
        pack_id: &str,
        walk: &mut Walk,
    ) -> Result<Instance, Fault> {
        let channel = self.channel(channel_id).ok_or_else(|| missing(uid, channel_id))?;
        if !object.packs.is_empty() && !matches!(channel.blocks, Blocks::Other(_)) {
            let text = format_args!(
                "{uid} is {channel_id}, which no pack of {} has room for; it is played all the same",
                object.id
            );
            self.notes.add("no room", text);
        }
        if !pack_id.is_empty() {
            let instance = self.instance(uid, pack_id, walk)?;
            if instance.slots.iter().any(|slot| key(&slot.id) == key(channel_id)) {
                return Ok(instance);
            }
        }
        count_channel(walk, uid)?;
        let (id, mapping) = (channel_id.into(), Mapping::None);
        let slot = Slot { id, channel, mapping, normalisation: None, track: None };
        Ok(Instance { id: String::new(), slots: vec![slot] })
    }

    fn instance(&self, from: &str, id: &str, walk: &mut Walk) -> Result<Instance, Fault> {
        let (mut slots, mut seen) = (Vec::new(), BTreeSet::new());
        let mut packs = vec![(from.to_owned(), id.to_owned(), None)];
        while let Some((from, id, inherited)) = packs.pop() {
            let pack = self.pack(&id).ok_or_else(|| missing(&from, &id))?;
            if !seen.insert(key(&id)) || seen.len() > MOST_LEVELS {
                return Err(format!("{id} contains itself, or too many packs"));
            }
            let normalisation = pack.normalisation.clone().or(inherited);
            for channel_id in &pack.channels {
                count_channel(walk, &id)?;
                slots.push(Slot {
                    id: channel_id.clone(),
                    channel: self.channel(channel_id).ok_or_else(|| missing(&id, channel_id))?,
                    mapping: pack.mapping,
                    normalisation: normalisation.clone(),
                    track: None,
                });
            }
            let inner = pack.packs.iter().rev();
            packs.extend(inner.map(|inner| (id.clone(), inner.clone(), normalisation.clone())));
        }
        Ok(Instance { id: id.into(), slots })
    }

    /// An `audioTrackUID`'s track, counted from 0, and the IDs of its channel and its pack.
    fn track(&self, from: &str, uid: &str) -> Result<(usize, String, String), Fault> {
        let listed = self.tracks.get(&key(uid));
        let by_digits = || usize::from_str_radix(uid.get(4..)?, 16).ok().filter(|n| *n > 0);
        let number = match listed {
            Some(track) => Some(track.number),
            None => by_digits().filter(|_| self.tracks.is_empty()),
        };
        let number = number.ok_or_else(|| {
            format!("{from} refers to {uid}, for which the chna chunk has no track")
        })?;
        if number > self.audio.tracks {
            return Err(format!("{uid} is track {number}, and the file has {}", self.audio.tracks));
        }
        let [format, pack] = self.document.uids.get(&key(uid)).cloned().unwrap_or_default();
        let or_listed = |own: Option<String>, listed: Option<&String>| {
            own.or(listed.cloned()).unwrap_or_default()
        };
        let pack = or_listed(pack, listed.map(|track| &track.pack));
        let (mut from, mut id) = (uid.to_owned(), or_listed(format, listed.map(|t| &t.format)));
        if id.is_empty() {
            return Err(format!("{uid} has no audioTrackFormat"));
        }
        // A track format leads to a stream format, and that to a channel.
        for _ in 0..3 {
            let own = key(&id);
            if own.starts_with("AC_") {
                // In chna, such an ID is padded with "_00".
                let id = id.strip_suffix("_00").unwrap_or(&id);
                self.channel(id).ok_or_else(|| missing(&from, id))?;
                return Ok((number - 1, id.into(), pack));
            }
            if own.starts_with("AP_") {
                return Err(format!("{from} is coded audio, and only PCM is rendered"));
            }
            let next = self.document.links.get(&own).or(self.document.streams_of_tracks.get(&own));
            let next = next.cloned().or_else(|| common::link(&own));
            let next = next.ok_or_else(|| missing(&from, &id))?;
            from = std::mem::replace(&mut id, next);
        }
        Err(format!("{uid} leads to no audioChannelFormat"))
    }

    fn channel(&self, id: &str) -> Option<Channel> {
        self.document.channels.get(&key(id)).cloned().or_else(|| common::channel(&key(id)))
    }

    fn pack(&self, id: &str) -> Option<Arc<Pack>> {
        let own = self.document.packs.get(&key(id)).cloned();
        own.or_else(|| common::pack(&key(id)).map(Arc::new))
    }
}

fn count_channel(walk: &mut Walk, id: &str) -> Result<(), Fault> {
    walk.channels += 1;
    match walk.channels > MOST_CHANNELS {
        true => Err(format!("{id} takes its programme past the limit of {MOST_CHANNELS} channels")),
        false => Ok(()),
    }
}
