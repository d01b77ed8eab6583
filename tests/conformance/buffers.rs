use std::os::fd::IntoRawFd;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use gst::prelude::*;
use gst::{BufferFlags, ClockTime};
use gst_allocators::prelude::*;
use gst_allocators::{FdAllocator, FdMemoryFlags};
use gst_video::VideoFormat::*;
use gst_video::{VideoInfo, VideoInterlaceMode};

use crate::subject::{Subject, add_meta, bytes, dim_frame, dim_picture, restride, with_meta};

fn addresses(buffer: &gst::BufferRef) -> Vec<*const u8> {
    buffer.iter_memories().map(|memory| memory.map_readable().unwrap().as_ptr()).collect()
}

pub fn writable_memory_is_kept(subject: &Subject) {
    let info = subject.info(Nv12, 64, 48);
    let input = dim_frame(&info, 1);
    let (address, before) = (addresses(&input), bytes(&input));
    let output = subject.rig("", &info).process(input);
    assert_eq!(addresses(&output), address);
    assert!(bytes(&output) != before);
}

pub fn shared_memory_is_spared(subject: &Subject) {
    let info = subject.info(Nv12, 64, 48);
    let kept = dim_frame(&info, 2);
    let expected = bytes(&subject.rig("", &info).process(dim_frame(&info, 2)));
    let read_only = gst::Buffer::from_slice(bytes(&kept));
    // The same buffer, another buffer with the same memory, and memory that cannot be written.
    for input in [kept.clone(), kept.copy(), read_only] {
        assert!(bytes(&subject.rig("", &info).exchange(input)) == expected);
        assert!(bytes(&kept) == bytes(&dim_frame(&info, 2)));
    }
}

/// Like a read-only dmabuf, it looks writable until it is mapped.
#[allow(unsafe_code)]
fn mapped_from(path: &std::path::Path) -> gst::Buffer {
    let file = std::fs::File::open(path).unwrap();
    let (size, flags) = (file.metadata().unwrap().len() as usize, FdMemoryFlags::NONE);
    // SAFETY: the memory takes the descriptor over.
    let memory = unsafe { FdAllocator::new().alloc_fd(file.into_raw_fd(), size, flags) };
    let mut buffer = gst::Buffer::new();
    buffer.make_mut().append_memory(memory.unwrap());
    buffer
}

pub fn read_only_files_are_filtered_into_a_pool(subject: &Subject) {
    for mode in [VideoInterlaceMode::Progressive, VideoInterlaceMode::Interleaved] {
        let format = subject.info(Nv12, 64, 48).format();
        let info = VideoInfo::builder(format, 64, 48).interlace_mode(mode).build().unwrap();
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes(&dim_frame(&info, 2))).unwrap();
        let (mut writable, mut read_only) = (subject.rig("", &info), subject.rig("", &info));
        let places = [(); 2].map(|()| {
            let output = read_only.process(mapped_from(file.path()));
            assert!(bytes(&output) == bytes(&writable.process(dim_frame(&info, 2))), "{mode:?}");
            addresses(&output)
        });
        assert_eq!(places[0], places[1], "the buffer is not reused");
    }
}

pub fn planes_in_separate_memories(subject: &Subject) {
    let info = subject.info(I420, 64, 48);
    let whole = bytes(&dim_frame(&info, 3));
    let expected = bytes(&subject.rig("", &info).process(dim_frame(&info, 3)));
    let by_plane = [0, info.offset()[1], info.offset()[2], whole.len()];
    for cuts in [by_plane, [0, 100, info.offset()[1] + 7, whole.len()]] {
        let mut input = gst::Buffer::new();
        for piece in cuts.windows(2) {
            input
                .make_mut()
                .append_memory(gst::Memory::from_mut_slice(whole[piece[0]..piece[1]].to_vec()));
        }
        add_meta(&mut input, &info, info.offset(), info.stride());
        let before = addresses(&input);
        let output = subject.rig("", &info).process(input);
        assert!(cuts != by_plane || addresses(&output) == before, "the planes were copied");
        assert!(bytes(&output) == expected);
    }
}

pub fn toggling_spares_the_other_branch(subject: &Subject) {
    let (name, neutral) = subject.neutral_settings().remove(0);
    let source =
        "videotestsrc num-buffers=600 pattern=snow ! video/x-raw,format=GRAY8,width=64,height=48";
    let pipeline = subject.pipeline(source, "fakesink t. ! queue ! appsink name=other sync=false");
    let element = pipeline.by_name("e").unwrap();
    let (info, active) =
        (subject.info(Gray8, 64, 48), element.property_value(&name).serialize().unwrap());
    let picture = bytes(&dim_frame(&info, 4));
    let paint = picture.clone();
    pipeline.by_name("t").unwrap().static_pad("sink").unwrap().add_probe(
        gst::PadProbeType::BUFFER,
        move |_, probe| {
            probe.buffer_mut().unwrap().make_mut().copy_from_slice(0, &paint).unwrap();
            gst::PadProbeReturn::Ok
        },
    );
    let other = pipeline.by_name("other").and_downcast::<gst_app::AppSink>().unwrap();

    let done = AtomicBool::new(false);
    let samples: Vec<gst::Sample> = std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Relaxed) {
                element.set_property_from_str(&name, neutral);
                std::thread::yield_now();
                element.set_property_from_str(&name, &active);
                std::thread::yield_now();
            }
        });
        pipeline.set_state(gst::State::Playing).unwrap();
        let samples =
            std::iter::from_fn(|| other.try_pull_sample(30 * ClockTime::SECOND)).collect();
        done.store(true, Relaxed);
        samples
    });
    crate::support::finish(&pipeline).unwrap();
    assert_eq!(samples.len(), 600);
    assert!(samples.iter().all(|sample| bytes(sample.buffer().unwrap()) == picture));
}

pub fn times_flags_tags_and_metas_survive(subject: &Subject) {
    // An element that converts takes its other path with big-endian input.
    for format in [Gray8, Gray16Be] {
        let info = subject.info(format, 32, 32);
        let (mut input, clock) =
            (dim_frame(&info, 5), gst::Caps::new_empty_simple("timestamp/x-test"));
        let flags = BufferFlags::DISCONT | BufferFlags::MARKER | BufferFlags::DELTA_UNIT;
        let buffer = input.make_mut();
        buffer.set_pts(ClockTime::from_mseconds(1234));
        buffer.set_duration(ClockTime::from_mseconds(56));
        buffer.set_offset(78);
        buffer.set_flags(flags);
        gst::ReferenceTimestampMeta::add(buffer, &clock, ClockTime::SECOND, None);

        let mut rig = subject.rig("", &info);
        let mut tags = gst::TagList::new();
        tags.make_mut().add::<gst::tags::ImageOrientation>(&"rotate-90", gst::TagMergeMode::Append);
        rig.harness.push_event(gst::event::Tag::new(tags));
        let output = rig.exchange(input);
        let events: Vec<_> = std::iter::from_fn(|| rig.harness.try_pull_event())
            .map(|event| event.type_())
            .collect();
        use gst::EventType::{Caps, Segment, StreamStart, Tag};
        assert_eq!(events, [StreamStart, Caps, Segment, Tag]);
        assert_eq!(output.pts(), Some(ClockTime::from_mseconds(1234)));
        assert_eq!((output.duration(), output.offset()), (Some(ClockTime::from_mseconds(56)), 78));
        assert!(output.flags().contains(flags));
        assert_eq!(
            output.meta::<gst::ReferenceTimestampMeta>().unwrap().timestamp(),
            ClockTime::SECOND
        );
    }
}

/// It is filtered into another buffer, which must get its padding, alpha and metas too.
pub fn a_shared_frame_comes_out_as_a_writable_one(subject: &Subject) {
    // The other settings leave other planes alone, or take another path through the bytes.
    let has = |name: &str| subject.element().find_property(name).is_some();
    let settings = ["chroma=true", "chroma=false", "chroma-strength=0", "denoise=0 temporal=0"];
    let settings = settings.into_iter().filter(|text| has(text.split('=').next().unwrap()));
    let formats = subject.formats().into_iter().zip([0, 24].into_iter().cycle());
    for (own, (format, padding)) in
        settings.chain([""]).flat_map(|own| formats.clone().map(move |f| (own, f)))
    {
        let info = subject.info(format, 70, 22);
        let stored = restride(&info, |natural| natural + padding, padding as usize);
        let frame = |seed| {
            let mut buffer = with_meta(&stored, &dim_picture(&info, seed), 9 + seed as u8);
            gst_video::VideoRegionOfInterestMeta::add(buffer.make_mut(), "face", (1, 2, 3, 4));
            buffer
        };
        let (mut writable, mut shared) = (subject.rig(own, &info), subject.rig(own, &info));
        for seed in 0..3 {
            let kept = frame(seed);
            let output = shared.process(kept.clone());
            assert!(bytes(&output) == bytes(&writable.process(frame(seed))), "{format} {own}");
            assert!(bytes(&kept) == bytes(&frame(seed)), "{format}");
            assert_eq!(output.meta::<gst_video::VideoMeta>().unwrap().stride(), stored.stride());
            assert_eq!(output.iter_meta::<gst_video::VideoRegionOfInterestMeta>().count(), 1);
        }
    }
}
