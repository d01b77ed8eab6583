//! What a polarization sensor would record of a scene.

use gst_video::VideoFormat;

use super::{Grid, Rig, info, pack, unpack};

/// The default `layout`, as indices into I0, I45, I90, I135.
pub const SONY: [usize; 4] = [2, 1, 3, 0];

/// `cell` holds the angle of each place, row by row.
pub fn mosaic(angles: &[Grid], cell: [usize; 4]) -> Grid {
    angles[0].with(|x, y| angles[cell[(y % 2 * 2 + x % 2) as usize]].at(x, y))
}

/// Samples the mono mosaics of red, green and blue through a colour filter such as `rggb`.
pub fn colour_mosaic(colours: &[Grid], order: &str) -> Grid {
    colours[0].with(|x, y| {
        let place = (y / 2 % 2 * 2 + x / 2 % 2) as usize;
        colours["rgb".find(&order[place..=place]).unwrap()].at(x, y)
    })
}

/// Sends a mosaic in 16 bits through `dofpdemosaic`, as grey or with a Bayer order.
pub fn demosaic(properties: &str, mosaic: &Grid, order: Option<&str>) -> Vec<Grid> {
    let (width, height) = (mosaic.width, mosaic.height);
    let info = info(VideoFormat::Gray16Le, width, height);
    let bayer = |order| {
        format!("video/x-bayer,format={order}16le,width={width},height={height},framerate=30/1")
    };
    let mut rig = Rig::new(&format!("dofpdemosaic {properties}"));
    rig.set_caps(&order.map_or(info.to_caps().unwrap(), |order| bayer(order).parse().unwrap()));
    let output = rig.process(pack(&info, std::slice::from_ref(mosaic)));
    unpack(&rig.output_info(), &output)
}
