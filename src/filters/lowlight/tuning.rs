//! Every tuned number of the low-light model, with its unit and what it trades.
//!
//! Codes run from 0 at black to 1 at white, and a level is 1/255. A cell is a square of the meter's
//! grid. Quantiles are of the cells, by their weights.

pub const LEVEL: f32 = 1.0 / 255.0;

tuning! {
    // For PSNR and SSIM on dark pictures whose well-lit twin is known, which `make tune` fits.
    fitted {
        /// A code: where the highlights of a dark scene are brought, before the shoulder. More is
        /// brighter, and flattens them.
        highlight_key = 0.87;
        /// The same as a limit for the typical cell. More brightens scenes of little contrast.
        typical_key = 0.5;
        /// The share of a cell's strongest channel in its brightness, the rest being luma. More
        /// spares vivid colours from clipping, and leaves them darker.
        channel_share = 0.2;
        /// The power of the sine that favours the frame's middle. More ignores captions, and
        /// whatever else is near an edge.
        centre_power = 0.6;

        /// In codes: the offset of sRGB's power law, which multiplying the light multiplies too.
        /// More lifts the shadows and pales them.
        toe_height = 0.055;
        /// In levels: the code that has half of that offset, as sRGB ends in a straight line. Less
        /// shows deeper shadows, and their noise.
        toe_width = 0.52;
        /// In levels: the brightness below which colour fades out, as the toe stretches its noise.
        /// More is cleaner, and greyer.
        grey_below = 10.0;
        /// The most that this is, over the typical code. More leaves the darkest scenes less colour.
        grey_ratio = 0.65;
    }

    // By eye on real nights, or for scenes and changes of light that the pairs do not have.
    chosen {
        /// In levels: the range of neighbouring cells that is still flat. More ignores a sky's
        /// banding, and faint scenes.
        flat_range = 0.45;
        /// In deviations of a cell's noise: what is added to that. More ignores a noisy sky.
        flat_noise = 3.5;
        /// The range over the brightest neighbour from which a cell counts in full. More ignores
        /// soft shading.
        full_contrast = 0.12;
        /// The darkest neighbour over the brightest, below which a cell counts less. More ignores
        /// lamps, text and the rim of a bar, and deep shadows.
        hard_edge = 0.15;
        /// The weight of a flat cell. More brightens a blank wall, and a picture between grey bars.
        flat_weight = 0.08;
        /// In levels: below this a flat cell counts ever less. More keeps a night sky black.
        flat_black = 16.0;
        /// The mean weight at which a frame gets half of its gain, in stops. More keeps empty frames
        /// dark, and sparse ones.
        least_weight = 0.02;

        /// The quantile that stands for the highlights. More lets a few lamps darken the scene.
        highlight_share = 0.95;
        /// The quantile that stands for the shade. Less lifts smaller backlit subjects.
        shade_share = 0.4;
        /// A code: the least that a dark scene's shade is brought to. More brightens nights.
        shade_key = 0.365;
        /// A code: the highlights that ask for no gain. Less passes more daylight through, and lets
        /// dusk brighten as it darkens.
        lit_highlights = 0.665;
        /// The same for the typical cell.
        lit_typical = 0.43;
        /// The same for the shade.
        lit_shade = 0.22;
        /// The share of the frame's mean that the shade must have too, to be lit. More lifts a subject
        /// against the sky, and dark things in daylight.
        backlight_share = 0.6;
        /// In shades: the most that a cell counts for in the typical one. More lets lamps darken it.
        lamp_ratio = 2.5;
        /// In levels: the least code that the gain is reckoned on. More lets the darkest scenes come
        /// further under one `max-gain`.
        least_typical = 2.5;
        /// In levels: the most noise that may come out. More brightens, and shows more of it.
        most_noise = 10.0;
        /// The typical code over the noise, below which less may come out. More keeps a capped lens
        /// black, and a faint scene dark.
        clear_signal = 2.3;
        /// The share of the noise's deviation that counts against that with denoising.
        denoised_noise = 0.25;
        /// The same without. It is under 1 so that switching denoising off darkens little.
        raw_noise = 0.5;

        /// The darkest share of the cells, which shows the camera's black.
        darkest_share = 0.02;
        /// The share of their colour that is taken off as that black. More clears haze and tinted
        /// shadows, and loses the deepest of them.
        black_share = 0.43;
        /// In levels: what that black can approach. More clears more haze, and deepens a pale scene.
        most_black = 16.0;
        /// How much the toe widens for each code of black. More keeps the contrast of a camera that
        /// has lifted its own shadows.
        toe_widening = 2.5;

        /// The quantile of the peak that the shoulder makes room for. More spares a smaller lit face,
        /// and lets a lamp flatten the rest.
        peak_share = 0.975;
        /// What the shoulder's reach loses, over that peak's square. More keeps the contrast
        /// of what is lit already, and flattens the rest.
        reach_loss = 1.5;
        /// The share of the way to white that it reaches in any scene. Less spares a bright sky, and
        /// lifts backlight less.
        least_reach = 0.5;
        /// How far a channel's headroom is that of the strongest. More keeps the colour of what is
        /// lit already, and less its texture.
        shared_headroom = 0.6;
        /// In headrooms: the lift that the illumination approaches. Less keeps local contrast in
        /// lamplight, and casts halos.
        most_drive = 1.2;
        /// The share of the way to the coarser layer that the illumination moves. More keeps local
        /// contrast, and casts halos.
        pull = 0.8;
        /// The difference of two layers over their sum, at which that pull is halved. More smooths
        /// across stronger edges.
        edge_contrast = 0.2;
        /// The most illumination over that of the darkest neighbour. More leaves a dark rim around a
        /// lamp, and less a bright one inside it.
        rim_ratio = 1.3;

        /// `toe_height` under a fixed gain. It is low, as that is a factor on codes in any scene.
        fixed_toe_height = 0.022;
        /// Its gain less 1, over its boost. More is darker.
        fixed_leverage = 1.41;
        /// The shoulder's reach under a fixed gain. More is brighter at high gains, and flatter.
        fixed_reach = 0.9;

        /// In seconds: the past that the exposure's goal is chosen from. More ignores longer flashes,
        /// and answers later.
        flash_time = 0.31;
        /// The share of that past, below 1, that a flash may fill. More follows a passing shadow.
        flash_share = 0.75;
        /// In stops of gain: the most that it glides in one `adaptation-time`, beyond what all the
        /// light has changed. More follows a pan sooner, and lets headlights pump the picture.
        most_glide = 0.35;
        /// The share of the cells that need not take part in a change of all the light. More lets a
        /// clock stand in a fade, and takes a beacon for one.
        exceptions = 0.045;
        /// In stops: the rise of all the light of which half is met at once. More ignores flicker and
        /// beacons, and overshoots in a fade.
        half_met_rise = 0.15;
        /// In stops: the fall of all the light that is only glided after. Twice that is met at once.
        /// More is gentler, and leaves the picture dark for longer.
        glided_fall = 0.8;

        /// A factor on the noise in a scene's first frame, which would otherwise be a burst of noise
        /// before the past takes over. More is softer.
        first_denoising = 1.38;
    }
}
