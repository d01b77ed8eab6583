//! Every tuned number of the denoiser, with its unit and what it trades.
//!
//! A deviation or a variance, as a unit, is that of the noise in the coefficient or block in hand.
//! A residual is the share of the noise's variance that is left in a merged picture.

tuning! {
    // For PSNR on clips with simulated noise, which `make tune` fits.
    fitted {
        /// In variances per sample and pixel squared: added to the curvature of a block's cost.
        /// More steadies fractions of a pixel, and pulls them towards whole pixels.
        damping = 0.1;
        /// In samples: where the window of the warp's sinc ends, and one less with four taps. Wider
        /// keeps detail, and rings.
        sinc_window = 3.4;
        /// A factor on the residual of a block that has moved, for the error of warping it. More
        /// forgets sooner what moves.
        warp_error = 1.25;

        /// In variances, times 1 + the residual: the square of a block's mean change that is still
        /// noise. More is cleaner in a still scene, and leaves ghosts.
        still_change = 0.82;
        /// In deviations: the change around a coefficient, plus its signal, at which nothing of the
        /// previous one is kept. More is cleaner, and smears detail that moves.
        merge_end = 3.3;
        /// In deviations: how far below that the weight starts to fall. Longer flickers less.
        merge_length = 2.0;
        /// In deviations: the most that signal counts there. More leaves strong detail sharp and
        /// noisy.
        most_signal = 1.35;
        /// The share of the block's mean signal that is added to `merge_end`. More averages
        /// texture.
        texture_margin = 1.28;

        /// In deviations of the residual: the magnitudes over which shrinking fades out. Longer is
        /// smoother, and loses faint detail.
        shrink_length = 1.4;
        /// In such lengths: the magnitude from which a coefficient stays whole. More is smoother.
        shrink_end = 1.56;
        /// Per unit of residual: how much harder a block is shrunk that merging did not help.
        unmerged_boost = 0.7;
        /// The power of the sine that grids are blended under. More hides the blocks' edges, and
        /// averages less.
        window_power = 0.33;
        /// A factor on the chroma's deviation. More is cleaner, and lets colours bleed.
        chroma_factor = 1.15;

        /// How much the previous picture's texture counts against a block's being read, the change
        /// counting 1. Less reads noise too low, and more reads blocks that something moved into.
        flatness_weight = 10.0;
        /// The share of the blocks that are read. More is steadier, and takes texture for noise.
        flat_share = 0.035;
        /// The share of the previous picture's residual that is taken out of the change.
        residual_weight = 0.55;
        /// A factor on the variance that is read, as the quietest blocks are chosen. Too low costs
        /// a still scene ten times what too high costs a moving one.
        reading_bias = 1.03;
        /// As a share of all that is read: the pull of each knot of a table towards its neighbours.
        /// More steadies a table, and misses the noise of a small part of the picture.
        table_prior = 0.002;
    }

    // For speed, by eye on real footage, or for kinds of noise that the clips do not have.
    chosen {
        /// In variances per sample: the cost below which a predicted vector is taken as it is. More
        /// is faster, and misses faint motion.
        good_match = 1.0;
        /// In the same unit: the cost below which no other candidate is tried. More is faster, and
        /// misses small objects.
        fair_match = 1.6;
        /// In the same unit: what a vector must gain over none. More keeps a still scene sharp, and
        /// misses slow drift.
        zero_bias = 0.05;
        /// The same for a fraction of a pixel over a whole one. More also warps faster.
        whole_bias = 0.004;

        /// In deviations: the signal of a flat block's mean. More follows faint changes of the
        /// light, and leaves plain areas mottled.
        mean_signal = 0.34;
        /// The same in chroma, which is not relit, and would lag behind a camera's white balance.
        chroma_mean_signal = 0.85;
        /// The share of the signal of the block's two slopes that is added to that. More follows
        /// moving gradients, and mottles too.
        slope_signal = 0.6;

        /// In its usual change: the change from which a cell is wholly new. More takes a steady
        /// scene for repeats, and less takes a repeat's coding noise for new.
        repeat_change = 0.5;
        /// In deviations: added to `merge_end` in a repeat. More holds a frozen picture for longer,
        /// and a faint change in it.
        repeat_margin = 1.5;
        /// The same for the residual that `still_change` goes by.
        repeat_tolerance = 0.7;

        /// In the energy of noise or of the flattest blocks: from where a block has structure.
        structure = 6.0;
        /// The share of the blocks that must have structure for a scene cut to be seen.
        structured_share = 0.12;
        /// The correlation with the previous picture from which such a block is found again.
        found_correlation = 0.9;
        /// The share of them that are found, below which it is a cut. More also resets on fast
        /// action.
        found_share = 0.25;

        /// Per frame: the share of a new reading in the estimate. More follows sooner, and
        /// flickers.
        rate = 0.25;
        /// As the logarithm of a variance: a step from which the estimate starts to follow at once.
        gain_jump = 0.4;
        /// In the flat blocks' own energy: the most that their change is taken to be. Less follows
        /// a fall of the noise sooner, and reads it too low.
        most_change = 1.25;
        /// The share of the blocks that the flattest are compared with, to find misalignment.
        textured_share = 0.4;
        /// In variances: the extra texture in those, below which the comparison says little.
        least_texture = 0.3;
        /// A factor on the misalignment that is found. More spares clean texture, and leaves the
        /// uneven noise of codecs.
        misalignment = 2.0;
        /// From 0 to 1: how far blocks compete only with those of their own knot. More reads
        /// noisy corners and the lit parts of a dark picture, and texture there.
        table_parity = 0.75;
        /// As a share of a block's texture: the most misalignment that a table allows for. More
        /// spares clean texture, and leaves a codec's grain.
        table_misalignment = 0.4;

        /// As the logarithm of a variance: the rise from the fine frequencies to the middle ones,
        /// up to which noise is white. More spares texture, and leaves coarse grain.
        white_rise = 0.45;
        /// In the variance of its weakest frequency: the most that white noise or a fixed pattern
        /// is taken to have. More removes uneven ones, and textures that fill the picture.
        white_spread = 2.0;
        /// As the logarithm of a variance over that of rounding: the fine frequencies below which a
        /// codec starts to count as having cut them off. More clears faint grain, and clean detail.
        cut_off = 1.4;
        /// The share of the rise on to the low frequencies that counts too, where a codec has left
        /// nothing but rounding of the fine ones. More clears blocks, and softens clean video.
        cut_off_rise = 0.7;
        /// Per ring of coefficients and unit of rise: the most that the logarithm may grow.
        colour_slope = 0.5;
        /// As a share of the variance that is read: what a codec is taken to hide in a picture
        /// without detail. More clears dark compressed video, and blurs what moves in it.
        codec_share = 1.5;
        /// The same in chroma, which codecs treat more coarsely.
        chroma_codec_share = 3.0;
        /// The rise from which these shares count in full. Less clears noise of about a level, whose
        /// rise rounding flattens, and softens clean dark video.
        codec_rise = 0.5;
        /// In the change of the fairly flat blocks: the texture there that halves these shares. More
        /// clears detailed scenes too, and takes their faint detail.
        codec_detail = 1.2;
        /// The share of what a codec hides that it also copies from frame to frame, as a fixed
        /// pattern. More clears mottling, and takes faint texture.
        codec_pattern = 0.25;
        /// Per unit of that hidden share and of residual: how much noise is taken to be missing from
        /// the change. More clears a compressed scene's first frames, and softens what moves.
        codec_copying = 3.6;
        /// Added to `window_power` where a codec hides all the noise, and little but the blocks'
        /// means is left. It trades the same.
        codec_window = 1.0;
        /// From 0 to 1: the mean brightness above which these fade, as clean video must stay sharp.
        dark = 0.2;
        /// In the flattest blocks' change: how much more the fairly flat ones may have in even
        /// noise. From twice that, it is wholly uneven. More spares a sensor's dark detail, and
        /// leaves a codec's noise.
        even_noise = 0.25;
        /// A further share in a frame on its own, where the flattest blocks are also the luckiest.
        first_share = 0.6;
        /// In the mean variance: the least of any frequency. More clears fine remains of coarse
        /// noise.
        least_share = 0.2;
        /// In variances: the excess in the first row or column of coefficients that is only chance.
        /// More leaves faint stripes, and less softens horizontal and vertical lines.
        stripe_margin = 0.15;
        /// In levels: the most noise of whole rows or columns in a frame on its own, unless its
        /// other noise is stronger. More clears banding, and erases a mesh that fills the picture.
        first_stripes = 3.0;
        /// In levels: how far such a frame's noise may exceed white noise before it is ever more
        /// likely texture. More clears the grainiest photos, and erases text that fills one.
        first_coarse = 24.0;

        /// In levels: the deviation from which fine detail that never changes is a fixed pattern.
        /// Less removes fainter patterns, and the still grain of a clean picture.
        least_pattern = 1.0;
        /// A factor on its variance in shrinking.
        pattern_weight = 2.7;

        /// `chroma_factor` in a frame on its own, whose colour noise would otherwise stand out.
        first_chroma_factor = 1.5;
        /// In deviations of the blocks' means: the colour noise that is assumed at a quarter of the
        /// size. More clears blotches, and washes out faint colours.
        blotch_noise = 1.15;
        /// The ring of coefficients at which that has halved, since blocks have dealt with what is
        /// finer. More clears small blotches, and softens edges.
        blotch_ring = 4.0;
        /// What is added to it in colour, as a share, where a codec hides all the noise. It trades
        /// as `blotch_noise` does.
        codec_blotches = 0.7;
        /// The factor on it at a sixteenth of the size, in the same case. More clears wide tints, and
        /// washes out the faint colours of large things.
        codec_tints = 1.5;
        /// Added to the residual there, as blotches last for several frames. It trades the same.
        blotch_residual = 0.1;
        /// In deviations of the blocks' means, over the number of grids: the steps between blocks
        /// that this pass smooths. More also flattens faint texture.
        seam_height = 0.8;
        /// In the mean variance: that of the blocks' means, from which luma has blotches too. Less
        /// clears mottling, takes longer, and softens.
        mottling = 2.0;
        /// In levels: the deviation of those means that is too faint to be worth the time.
        faint_mottling = 0.4;

        /// In deviations: how far a hot pixel stands out. Less takes stars for them.
        speck_height = 5.0;
        /// In levels: the noise below which a lone bright sample is taken for a glint, and stays.
        speck_noise = 0.6;
    }
}
