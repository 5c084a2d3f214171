testthat::test_check("sfm")
