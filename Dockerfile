FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY archive_tools archive_tools
COPY app app
COPY seedloft seedloft
COPY migrations migrations
RUN python -m venv /opt/seedloft && /opt/seedloft/bin/pip install --no-cache-dir -c constraints.txt ".[cluster,s3,tokens]"

FROM python:3.12-slim
COPY --from=build /opt/seedloft /opt/seedloft
RUN useradd --uid 10001 --no-create-home seedloft && install -d -o seedloft /srv/seedloft /srv/seedloft/volumes
ENV PATH=/opt/seedloft/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /srv/seedloft
EXPOSE 8080
ENTRYPOINT ["seedloft"]
CMD ["serve", "/archive", "--host", "0.0.0.0"]
