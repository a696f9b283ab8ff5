"""Reads `[[buckets]]`, which says how a bucket is reached where that differs from what the `AWS_*` variables say."""

from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from archive_tools.config.fields import Section
from archive_tools.storage.connections import REGION, checked_endpoint
from archive_tools.storage.locations import BUCKET_NAME


def _checked_name(text: str) -> str:
    name = text.removeprefix("s3://").removesuffix("/")
    if not BUCKET_NAME.fullmatch(name):
        raise ValueError('write the name of the bucket alone, like "scedc-pds"')
    return name


def _checked_region(text: str) -> str:
    if not REGION.fullmatch(text):
        raise ValueError('write it like "us-west-2"')
    return text


class Bucket(Section):
    name: Annotated[str, AfterValidator(_checked_name)]
    unsigned: bool | None = None
    region: Annotated[str, AfterValidator(_checked_region)] | None = None
    endpoint: Annotated[str, AfterValidator(checked_endpoint)] | None = None
    profile: str | None = Field(None, min_length=1)  # in ~/.aws/credentials; no setting holds a key

    @model_validator(mode="after")
    def _is_signed_or_not(self) -> Self:
        if self.unsigned and self.profile:
            raise ValueError("an unsigned bucket uses no keys; take out `profile` or `unsigned`")
        return self


def _listed(buckets: object) -> object:
    if not isinstance(buckets, list | tuple) or not all(isinstance(each, dict | Bucket) for each in buckets):
        raise ValueError("write [[buckets]], with two brackets, above each bucket")
    return buckets


def _distinct(buckets: tuple[Bucket, ...]) -> tuple[Bucket, ...]:
    names = [bucket.name for bucket in buckets]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{name} is listed twice; list it once")
    return buckets


Buckets = Annotated[tuple[Bucket, ...], BeforeValidator(_listed), AfterValidator(_distinct)]
