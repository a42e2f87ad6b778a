import secrets

import pandas as pd
import pytest

import logsum
from logsum_service.datasets.urls import UrlAllowlist, dataset_at
from logsum_workers.errors import ForbiddenError, NotFoundError, StateError
from support.service_models import NESTED, TRIPS, mixed

pytestmark = pytest.mark.filterwarnings("ignore::logsum.LogsumWarning")


@pytest.fixture
def trips():
    """Content that no other test has stored."""
    return pd.read_csv(TRIPS).assign(mark=secrets.token_hex())


@pytest.fixture
def name():
    return f"trips-{secrets.token_hex(3)}"


def stored_files(service):
    return set((service.store / "data" / "local").glob("*.parquet"))


def test_versions_share_content_and_a_job_takes_the_newest_or_the_one_named(service, client, trips, name):
    before, half = stored_files(service), trips[:420]
    references = [client.datasets.publish(name, data) for data in (trips, trips, half)]
    assert references == [f"dataset:{name}@{version}" for version in (1, 2, 3)]
    assert client.datasets.list(name)[["version", "rows"]].values.tolist() == [[1, 840], [2, 840], [3, 420]]
    assert sorted(len(pd.read_parquet(file)) for file in stored_files(service) - before) == [420, 840]

    assert client.estimate(NESTED, f"dataset:{name}").result().to_json() == logsum.estimate(NESTED, half).to_json()
    assert client.estimate(NESTED, references[0]).result().n_observations == 210


def test_content_goes_with_its_last_version_and_a_number_is_not_used_again(service, client, trips, name):
    before = stored_files(service)
    first, second = (client.datasets.publish(name, trips) for _ in range(2))
    with pytest.raises(StateError, match="published as"):
        client.datasets.delete(client.datasets.list(name).id[0])
    client.datasets.delete(second)
    assert len(stored_files(service) - before) == 1
    with pytest.raises(NotFoundError, match=r"no version 2\. Its newest is 1"):
        client.estimate(NESTED, second)
    client.datasets.delete(name)
    assert stored_files(service) == before
    with pytest.raises(NotFoundError, match="no data set named"):
        client.estimate(NESTED, first)
    assert client.datasets.publish(name, trips) == f"dataset:{name}@3"


def test_data_that_a_job_needs_cannot_be_deleted(client, trips):
    job = client.estimate(mixed(100_000), trips, starts=50)
    reference = job.to_dict()["data"]
    try:
        with pytest.raises(StateError, match=job.id):
            client.datasets.delete(reference)
    finally:
        job.cancel()
    assert reference in list(client.datasets.list().reference)
    client.datasets.delete(reference)
    assert reference not in list(client.datasets.list().reference)


@pytest.mark.parametrize(
    "reference", ["dataset:", "dataset:../x", "dataset:Trips", "dataset:trips@0", "dataset:trips@x"]
)
def test_a_malformed_reference_is_refused(client, reference):
    with pytest.raises(logsum.InputError) as caught:
        client.estimate(NESTED, reference)
    assert caught.value.code == "bad_name"


def test_a_folder_named_by_url_gives_the_fit_that_it_gives_in_process(service, client, trips, name):
    folder = service.folder / "published" / name
    folder.mkdir()
    (folder / "_SUCCESS").write_text("done")
    model = mixed(20)
    for part in range(12):
        trips[70 * part : 70 * (part + 1)].astype({"mode": "category"}).to_parquet(folder / f"part-{part}.parquet")
    expected = logsum.estimate(model, folder).to_json()
    assert client.estimate(model, folder.as_uri()).result().to_json() == expected

    reference = client.datasets.publish(name, folder.as_uri())
    assert client.estimate(model, reference).result().to_json() == expected
    trips[:70].assign(gc=1).to_parquet(folder / "part-0.parquet")
    with pytest.raises(logsum.DataError, match="has changed") as caught:
        client.estimate(model, reference).result()
    assert caught.value.code == "data_changed"
    client.datasets.delete(name)
    assert len(list(folder.iterdir())) == 13


def test_only_urls_under_the_callers_prefixes_are_read(store, tmp_path, trips):
    for place in ("open/ana", "open/ana2", "open/bo", "store/data/bo", "store/inbox"):
        (tmp_path / place).mkdir(parents=True)
        trips.to_parquet(tmp_path / place / "t.parquet")
    (tmp_path / "open/ana/linked").mkdir()
    (tmp_path / "open/ana/linked/t.parquet").symlink_to(tmp_path / "open/bo/t.parquet")
    root = tmp_path.as_uri()
    allowlist = UrlAllowlist(f"{root}/open/{{owner}}, {root}/store/", store.url)

    assert dataset_at(allowlist, "ana", f"{root}/open/ana/t.parquet").rows == 840
    assert dataset_at(allowlist, "ana", f"{root}/store/inbox").rows == 840
    with pytest.raises(NotFoundError):
        dataset_at(allowlist, "ana", f"{root}/open/ana/other")
    outside = (
        "open/bo",
        "open/ana2",
        "open/ana/../bo",
        "open/ana/%2e%2e/bo",
        "open/ana/linked",
        "store/data/bo",
        "store",
    )
    for path in outside:
        with pytest.raises(ForbiddenError):
            dataset_at(allowlist, "ana", f"{root}/{path}")
    with pytest.raises(ForbiddenError, match="reads no URLs"):
        dataset_at(UrlAllowlist("", store.url), "ana", f"{root}/open/ana/t.parquet")
