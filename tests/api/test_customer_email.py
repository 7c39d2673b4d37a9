from tests.api.calling import places


def test_an_address_that_cannot_be_mailed_is_refused(as_clerk):
    body = {"number": "C1", "name": "見本", "postal_code": "100-0001", "address": "見本町2"}
    assert places(as_clerk.post("customers/", body | {"email": "taro@example.。jp"})) == [(None, "email")]
