use crate::reference::bilateral;
use crate::{assert_accurate, assert_passes_through, detail};

#[test]
fn matches_the_reference() {
    let picture = detail().crop(20, 10, 90, 60).noisy(5.0, 1).rounded();
    for (space, range, detail) in
        [(1.5, 20.0, 0.0), (0.5, 1.0, 0.0), (8.0, 255.0, 0.0), (2.3, 8.0, 0.0), (1.5, 20.0, 6.0)]
    {
        let exact = bilateral(&picture, &picture, space, range)
            .zip(&picture, |smooth, input| smooth + detail * (input - smooth));
        assert_accurate(
            &format!("bilateralsmooth sigma-space={space} sigma-range={range} detail={detail}"),
            &picture,
            &exact,
            55.0,
        );
    }
}

#[test]
fn all_the_detail_passes_through() {
    assert_passes_through("bilateralsmooth detail=1");
}
