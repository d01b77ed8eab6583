use gst::prelude::*;
use gst_video::VideoFormat::*;

use crate::subject::{Subject, add_meta, dim_frame};
use crate::support::info;

pub fn short_buffer(subject: &Subject) {
    for format in subject.formats() {
        let info = info(format, 20, 10);
        for size in [0, 1, info.size() - 1] {
            let error = subject.rig("", &info).refusal(gst::Buffer::from_mut_slice(vec![0; size]));
            let named = [
                format!("{format} 20x10"),
                format!("{} bytes", info.size()),
                format!("got {size} bytes"),
            ];
            assert!(named.iter().all(|part| error.contains(part)), "{error}");
        }
    }
}

pub fn lying_meta(subject: &Subject) {
    let info = subject.info(I420, 16, 16);
    let last = info.n_planes() as usize - 1;
    let lies = [
        (info.offset()[last] + 56, -8, "negative stride"),
        (info.offset()[last], 2, "stride below"),
        (info.offset()[last], i32::MAX, "outside the buffer"),
        (info.size() - 8, info.stride()[last], "outside the buffer"),
        (usize::MAX - 3, info.stride()[last], "outside the buffer"),
    ];
    for (offset, stride, fault) in lies {
        let (mut offsets, mut strides) = (info.offset().to_vec(), info.stride().to_vec());
        (offsets[last], strides[last]) = (offset, stride);
        let mut buffer = dim_frame(&info, 0);
        add_meta(&mut buffer, &info, &offsets, &strides);
        let error = subject.rig("", &info).refusal(buffer);
        let named = [
            fault.to_owned(),
            format!("{:?}", info.stride()),
            format!("{strides:?} and offsets {offsets:?}"),
        ];
        assert!(named.iter().all(|part| error.contains(part)), "{error}");
    }

    for (other, fault) in [
        (crate::support::info(info.format(), 8, 8), "8x8"),
        (crate::support::info(Rgb, 16, 16), "RGB"),
    ] {
        let mut buffer = dim_frame(&other, 0);
        add_meta(&mut buffer, &other, other.offset(), other.stride());
        let error = subject.rig("", &info).refusal(buffer);
        assert!(error.contains(fault) && error.contains("16x16"), "{error}");
    }
    let mut buffer = dim_frame(&info, 0);
    gst_video::VideoCropMeta::add(buffer.make_mut(), (8, 8, 16, u32::MAX));
    assert!(subject.rig("", &info).refusal(buffer).contains("at 8,8"));
}

pub fn overlapping_planes(subject: &Subject) {
    let info = subject.info(I420, 16, 16);
    let mut buffer = dim_frame(&info, 0);
    add_meta(&mut buffer, &info, &[0, 0, 0], info.stride());
    assert!(subject.rig("", &info).refusal(buffer).contains("overlap"));
}

pub fn oversized_frame(subject: &Subject) {
    for (width, height, taken) in
        [(16384, 1, true), (1, 16384, true), (16385, 1, false), (1, 16385, false)]
    {
        let info = info(Gray8, width, height);
        let mut rig = subject.rig("", &subject.info(Gray8, 1, 1));
        assert_eq!(
            rig.element.static_pad("sink").unwrap().query_accept_caps(&info.to_caps().unwrap()),
            taken
        );
        if taken {
            rig.set_caps(&info.to_caps().unwrap());
            assert_eq!(rig.process(dim_frame(&info, 0)).size(), info.size());
        }
    }
}
