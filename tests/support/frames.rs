//! Grids to and from buffers, one sample at a time.

use gst_video::{VideoFormat, VideoInfo};

use super::Grid;

pub fn info(format: VideoFormat, width: usize, height: usize) -> VideoInfo {
    super::init();
    VideoInfo::builder(format, width as u32, height as u32).fps((30, 1)).build().unwrap()
}

fn full_scale(info: &VideoInfo, component: usize) -> f64 {
    f64::from((1u32 << info.format_info().depth()[component]) - 1)
}

fn unused_bits(info: &VideoInfo, component: usize) -> u32 {
    if info.format() == VideoFormat::Y210 { 6 } else { info.format_info().shift()[component] }
}

/// The bytes of one sample, least significant first.
fn positions(info: &VideoInfo, c: usize, x: usize, y: usize) -> impl Iterator<Item = usize> {
    let format = info.format_info();
    let plane = format.plane()[c] as usize;
    let row = info.offset()[plane] + y * info.stride()[plane] as usize;
    // GStreamer's table is wrong for these.
    let offset = match info.format() {
        VideoFormat::P01010le | VideoFormat::P012Le | VideoFormat::P016Le if c == 2 => 2,
        VideoFormat::Y210 => [0, 2, 6][c],
        _ => format.poffset()[c],
    };
    let start = row + offset as usize + x * format.pixel_stride()[c] as usize;
    let (count, swap) = (format.depth()[c].div_ceil(8) as usize, info.name().ends_with("BE"));
    (0..count).map(move |i| start + if swap { count - 1 - i } else { i })
}

fn size(info: &VideoInfo, component: usize) -> (usize, usize) {
    (info.comp_width(component as u8) as usize, info.comp_height(component as u8) as usize)
}

/// Writes the components in the format's own order (Y, U, V, A or R, G, B, A). A subsampled
/// component takes the top left of its grid. Other bytes stay as they are.
pub fn pack_into(info: &VideoInfo, channels: &[Grid], bytes: &mut [u8]) {
    for (c, grid) in channels.iter().enumerate().take(info.n_components() as usize) {
        let (width, height) = size(info, c);
        let (scale, shift) = (full_scale(info, c) / 255.0, unused_bits(info, c));
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let code = (grid.at(x as isize, y as isize).clamp(0.0, 255.0) * scale).round() as u16;
            for (position, byte) in positions(info, c, x, y).zip((code << shift).to_le_bytes()) {
                bytes[position] = byte;
            }
        }
    }
}

pub fn pack(info: &VideoInfo, channels: &[Grid]) -> gst::Buffer {
    let mut bytes = vec![0; info.size()];
    pack_into(info, channels, &mut bytes);
    gst::Buffer::from_mut_slice(bytes)
}

/// Every component, in levels. Bits outside the format's depth fail the test.
pub fn unpack(info: &VideoInfo, buffer: &gst::BufferRef) -> Vec<Grid> {
    let bytes = buffer.map_readable().unwrap();
    let channel = |c: usize| {
        let (width, height) = size(info, c);
        let (most, shift) = (full_scale(info, c), unused_bits(info, c));
        Grid::new(width, height, |x, y| {
            let parts = positions(info, c, x, y).zip([0, 8]);
            let word: u32 = parts.map(|(position, bits)| u32::from(bytes[position]) << bits).sum();
            let code = f64::from(word >> shift);
            assert!(word.trailing_zeros() >= shift && code <= most, "stray bits in {word:#x}");
            code * 255.0 / most
        })
    };
    (0..info.n_components() as usize).map(channel).collect()
}

/// Adds a video meta with a plane for each stride. Unlike the bindings, this lets it lie.
#[allow(unsafe_code)]
pub fn add_any_meta(
    buffer: &mut gst::Buffer,
    format: VideoFormat,
    [width, height]: [u32; 2],
    offsets: &[usize],
    strides: &[i32],
) {
    use glib::translate::IntoGlib;
    let (mut offset, mut stride) = ([0; 4], [0; 4]);
    offset[..offsets.len()].copy_from_slice(offsets);
    stride[..strides.len()].copy_from_slice(strides);
    let (buffer, planes) = (buffer.make_mut().as_mut_ptr(), strides.len() as u32);
    // SAFETY: the buffer is writable, and the call only copies the two arrays of four.
    unsafe {
        gst_video::ffi::gst_buffer_add_video_meta_full(
            buffer,
            0,
            format.into_glib(),
            width,
            height,
            planes,
            &offset,
            &stride,
        );
    }
}
